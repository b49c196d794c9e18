//! The signatures of operations and of the functions behind them.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{FnArg, Lifetime, Pat, ReceiverKind, Signature, Type, parse_quote};

use super::names::local;
use crate::standard::types;
use crate::syntax::{Method, Monitor};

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

/// Gives each parameter a plain name, and returns the names.
pub fn name_parameters(signature: &mut Signature) -> Vec<Ident> {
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

/// The lifetime for which a method borrows the state, if its result may keep that borrow. That of
/// an operation can keep only fields that need no lock.
pub fn state_lifetime(monitor: &Monitor, method: &Method) -> Option<Lifetime> {
    let signature = &method.item.sig;
    let has_result = !matches!(signature.output, syn::ReturnType::Default);
    let may_borrow = match method.is_operation {
        true => {
            types::borrows_from_receiver(signature, false)
                && method.usage.effects.keys().any(|&it| monitor.field(it).needs_no_lock())
        }
        false => has_result && (!method.usage.uses_handle || method.returns_state_borrow()),
    };
    may_borrow.then(|| {
        types::receiver_lifetime(signature).cloned().unwrap_or_else(|| parse_quote!('__state))
    })
}

/// Makes what the result borrows from `self` borrow from the state. If the helper also hands out
/// `self`, only its plain references do.
pub fn tie_result(signature: &mut Signature, lifetime: &Lifetime, references_only: bool) {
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

/// The turbofish with which a method passes on its own generic arguments.
pub fn turbofish(signature: &Signature) -> TokenStream {
    let generics = signature.generics.params.iter().filter_map(|parameter| match parameter {
        syn::GenericParam::Type(syn::TypeParam { ident, .. })
        | syn::GenericParam::Const(syn::ConstParam { ident, .. }) => Some(ident),
        syn::GenericParam::Lifetime(_) => None,
    });
    quote!(::<#(#generics),*>)
}

/// The result's type, as far as a `let` can have it.
pub fn result_type(signature: &Signature) -> Type {
    struct Infer;
    impl VisitMut for Infer {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::ImplTrait(_) | Type::Never(_) => *ty = parse_quote!(_),
                Type::FnPtr(_) => {}
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let syn::ReturnType::Type(_, ty) = &signature.output else { return parse_quote!(()) };
    let mut ty = (**ty).clone();
    Infer.visit_type_mut(&mut ty);
    ty
}
