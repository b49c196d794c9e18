//! The functions of the `impl` block: operations, their bodies, helpers and constructors.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{FnArg, Lifetime, Pat, ReceiverKind, Signature, Type, parse_quote};

use super::body::{Body, Mode};
use super::{Emitter, local};
use crate::ir::{FieldId, RegionId};
use crate::syntax::{Method, MethodId, Receiver, attributes, text, types};

/// The signature that callers see: `&mut self` becomes `&self`.
pub fn shared_signature(signature: &Signature) -> Signature {
    let mut signature = signature.clone();
    if let Some(FnArg::Receiver(receiver)) = signature.inputs.first_mut() {
        match &mut receiver.kind {
            ReceiverKind::Reference(_, _, mutability) => *mutability = None,
            ReceiverKind::Typed(_, ty) => {
                if let Type::Reference(reference) = &mut **ty {
                    reference.mutability = None;
                }
            }
            _ => {}
        }
    }
    signature
}

pub fn body_name(name: &Ident) -> Ident {
    format_ident!("__{}_body", text::name(name), span = Span::call_site().located_at(name.span()))
}

impl Emitter<'_> {
    pub fn method(&self, id: MethodId) -> TokenStream {
        let method = self.monitor.method(id);
        if method.receiver != Receiver::Shared {
            let mut item = method.item.clone();
            for input in item.sig.inputs.iter_mut().filter(|_| method.dismantles.is_some()) {
                match input {
                    FnArg::Receiver(_) => {}
                    FnArg::Typed(input) => {
                        if let Pat::Ident(binding @ syn::PatIdent { by_ref: None, .. }) =
                            &mut *input.pat
                        {
                            binding.mutability = None;
                        }
                    }
                }
            }
            let block = Body::new(self, id).block();
            let syn::ImplItemFn { attrs, vis, sig, .. } = &item;
            let attrs = attrs.iter().map(|attribute| syn::Attribute {
                style: syn::AttrStyle::Outer,
                ..attribute.clone()
            });
            return quote!(#(#attrs)* #vis #sig #block);
        }
        // An `impl Trait` result would capture the lifetimes of a body function's extra parameters.
        let is_inline = method.is_operation && types::returns_opaque(&method.item.sig);
        let is_called =
            self.monitor.methods.iter().any(|caller| caller.own.calls.contains_key(&id));
        let operation = method.is_operation.then(|| self.operation(id, is_inline));
        let body = (!is_inline || is_called).then(|| self.body_function(id, is_called));
        quote!(#operation #body)
    }

    fn operation(&self, id: MethodId, is_inline: bool) -> TokenStream {
        let method = self.monitor.method(id);
        let entry =
            RegionId(self.monitor.methods[..id.0].iter().filter(|it| it.is_operation).count());
        let mut signature = shared_signature(&method.item.sig);
        let receiver = signature.receiver().map(|receiver| receiver.self_token);
        let (region, this, result) = (local("region"), local("this"), local("result"));
        let body = Body::new(self, id);
        let call = if is_inline {
            let (names, values) = (
                self.parameters(method).into_iter().map(|it| it.0),
                body.in_mode(Mode::Viewed).arguments(id),
            );
            let block = Body::new(self, id).block();
            quote!(__rt::once(|| { let (#(#names,)*) = (#(#values,)*); #block }))
        } else {
            let arguments = name_parameters(&mut signature);
            let generics =
                signature.generics.params.iter().filter_map(|parameter| match parameter {
                    syn::GenericParam::Type(syn::TypeParam { ident, .. })
                    | syn::GenericParam::Const(syn::ConstParam { ident, .. }) => Some(ident),
                    syn::GenericParam::Lifetime(_) => None,
                });
            let (name, state) =
                (body_name(&signature.ident), body.in_mode(Mode::Viewed).arguments(id));
            let call =
                quote!(Self::#name::<#(#generics),*>(#receiver, #(#arguments,)* #(#state),*));
            if matches!(signature.safety, syn::Safety::Unsafe(_)) {
                quote!(unsafe { #call })
            } else {
                call
            }
        };
        // The body may drop an owning receiver, so the region borrows from a handle of its own.
        let owner = local("owner");
        let owns = matches!(signature.receiver().map(|it| &it.kind), Some(ReceiverKind::Typed(_, ty)) if types::standard_name(ty).is_some());
        let (keep, state) = match owns {
            true => (
                Some(quote!(let #owner = ::core::clone::Clone::clone(&#receiver);)),
                quote!(#owner.__state.open()),
            ),
            false => (None, quote!(#receiver.__state.open())),
        };
        let plan = self.plan_of(entry);
        let returns_nothing = ["", "-> ()"].contains(&&*text::of(&signature.output));
        let enter = match returns_nothing {
            true => quote! {
                let #region = unsafe { __rt::Region::enter_or_skip(#state, Self::__may_hold, #plan) };
                let ::core::option::Option::Some(#region) = #region else { return };
            },
            false => {
                quote!(let #region = unsafe { __rt::Region::enter(#state, Self::__may_hold, #plan) };)
            }
        };
        let (attrs, vis) = (attributes::for_operation(&method.item.attrs), &method.item.vis);
        let (view, transaction) = (self.companion("View"), self.transaction(entry));
        let has_hint =
            attrs.iter().any(|it| it.path().is_ident("inline") || it.path().is_ident("cold"));
        let inline = (!has_hint).then(|| quote!(#[inline]));
        quote! {
            #(#attrs)*
            #inline
            #vis #signature {
                #keep
                #enter
                let #result = {
                    let (#region, #this) = (&#region, &mut unsafe { #view::new(&#region) });
                    #transaction
                    #call
                };
                #region.exit();
                #result
            }
        }
    }

    /// What a body is given besides its own parameters. One that waits gets the whole view, to
    /// borrow from anew after each wait. Any other gets just the fields that it names.
    fn parameters(&self, method: &Method) -> Vec<(Ident, TokenStream)> {
        let lifetime = state_lifetime(method);
        let region = self.region_type(&self.state_in_block());
        let mut parameters = vec![(local("region"), quote!(&#region))];
        if method.usage.may_wait() {
            let (view, arguments) = (self.companion("View"), self.block_arguments());
            parameters.push((local("this"), quote!(&#lifetime mut #view<'_, #(#arguments),*>)));
            return parameters;
        }
        parameters.extend(
            self.lengths(method)
                .map(|field| (self.length_for(field), quote!(::core::primitive::usize))),
        );
        for &field in method.usage.effects.keys() {
            let ty = &self.monitor.field(field).ty_in_block;
            let ty =
                self.handle_type(field, ty, &quote!('_)).unwrap_or_else(|| ty.to_token_stream());
            let mutability = self.is_mutable_in(method, field).then(|| quote!(mut));
            parameters.push((self.local_for(field), quote!(&#lifetime #mutability #ty)));
        }
        parameters
    }

    pub fn lengths(&self, method: &Method) -> impl Iterator<Item = FieldId> {
        method.usage.lengths.iter().copied().filter(|&field| self.monitor.field(field).is_buffer)
    }

    pub fn is_mutable_in(&self, method: &Method, field: FieldId) -> bool {
        method.mutable.contains(&field) && !self.is_atomic(field)
    }

    fn body_function(&self, id: MethodId, is_called: bool) -> TokenStream {
        let method = self.monitor.method(id);
        let mut signature = shared_signature(&method.item.sig);
        signature.ident = body_name(&signature.ident);
        if let Some(lifetime) = state_lifetime(method) {
            tie_result(&mut signature, &lifetime, method.usage.uses_handle);
        }
        for (name, ty) in self.parameters(method) {
            signature.inputs.push(parse_quote!(#name: #ty));
        }
        let (attrs, block) =
            (attributes::for_body(&method.item.attrs), Body::new(self, id).block());
        // Only when all of an operation is in one function does its bookkeeping vanish.
        let inline = (method.is_small || !is_called).then(|| quote!(#[inline(always)]));
        quote! {
            #(#attrs)*
            #inline
            #signature #block
        }
    }
}

/// Gives each parameter a plain name, and returns the names.
fn name_parameters(signature: &mut Signature) -> Vec<Ident> {
    let mut names = Vec::new();
    for input in &mut signature.inputs {
        match input {
            FnArg::Receiver(receiver) => receiver.mutability = None,
            FnArg::Typed(input) => {
                let name = match &*input.pat {
                    Pat::Ident(binding) => binding.ident.clone(),
                    _ => local(&format!("argument_{}", names.len())),
                };
                *input.pat = parse_quote!(#name);
                names.push(name);
            }
        }
    }
    names
}

/// The lifetime for which a helper borrows the state, if its result may keep that borrow.
fn state_lifetime(method: &Method) -> Option<Lifetime> {
    let signature = &method.item.sig;
    let has_result = !matches!(signature.output, syn::ReturnType::Default);
    let may_borrow = !method.is_operation
        && has_result
        && (!method.usage.uses_handle || method.returns_state_borrow());
    may_borrow.then(|| {
        types::receiver_lifetime(signature).cloned().unwrap_or_else(|| parse_quote!('__state))
    })
}

/// Makes what the result borrows from `self` borrow from the state. If the helper also hands out
/// `self`, only its plain references do.
fn tie_result(signature: &mut Signature, lifetime: &Lifetime, references_only: bool) {
    struct Tie<'a>(&'a Lifetime);
    impl VisitMut for Tie<'_> {
        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            reference.lifetime.get_or_insert_with(|| self.0.clone());
            visit_mut::visit_type_reference_mut(self, reference);
        }
        fn visit_type_fn_ptr_mut(&mut self, _: &mut syn::TypeFnPtr) {}
        fn visit_parenthesized_generic_arguments_mut(
            &mut self,
            _: &mut syn::ParenthesizedGenericArguments,
        ) {
        }
    }
    if types::receiver_lifetime(signature).is_some() {
        return;
    }
    signature.generics.params.insert(0, parse_quote!(#lifetime));
    match signature.inputs.first_mut() {
        _ if references_only => Tie(lifetime).visit_return_type_mut(&mut signature.output),
        Some(FnArg::Receiver(receiver)) => match &mut receiver.kind {
            ReceiverKind::Reference(_, own, _) => *own = Some(lifetime.clone()),
            ReceiverKind::Typed(_, ty) => Tie(lifetime).visit_type_mut(ty),
            _ => {}
        },
        _ => {}
    }
}
