//! Inputs on which the oracles have found a fault.

use quote::quote;

#[test]
fn a_field_that_is_a_bare_trait_is_an_error() {
    for ty in [quote!(dyn Send + Sync), quote!(impl Send + Sync), quote!(Vec<u32>+)] {
        let expansion = cortado_core::expand(quote! {
            () { struct Holder { held: #ty } } { impl Holder { fn touch(&self) { _ = &self.held; } } }
        });
        assert!(expansion.to_string().contains("cannot be a bare trait"), "{expansion}");
    }
}

#[test]
fn a_type_parameter_with_a_standard_name_gets_no_model() {
    for (name, method) in [(quote!(Vec), quote!(is_empty)), (quote!(Option), quote!(is_none))] {
        let expansion = cortado_core::expand(quote! {
            () { struct Holder<#name> { held: #name<u8> } }
            { impl<T> Holder<T> { fn wait(&self) { waituntil!(self.held.#method()); } } }
        });
        assert!(!expansion.to_string().contains("compile_error"), "{expansion}");
    }
}
