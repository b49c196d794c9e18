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
