//! The struct and its `impl` block may name their parameters differently.

use proc_macro2::Span;
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, GenericArgument, GenericParam, ItemImpl, ItemStruct, Lifetime, Type, parse_quote};

/// Replaces `Self` in the fields and bounds, which are repeated in other structs.
pub fn spell_out_self(item: &mut ItemStruct) {
    struct Spell(Type);
    impl VisitMut for Spell {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::Path(it) if it.qself.is_none() && it.path.is_ident("Self") => {
                    *ty = self.0.clone()
                }
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }

        fn visit_expr_path_mut(&mut self, expr: &mut syn::ExprPath) {
            if expr.qself.is_none()
                && expr.path.segments.len() > 1
                && expr.path.segments[0].ident == "Self"
            {
                let (own, rest) = (&self.0, expr.path.segments.iter().skip(1));
                *expr = parse_quote!(<#own>::#(#rest)::*);
            }
        }
    }
    let (name, arguments) = (&item.ident, item.generics.split_for_impl().1);
    Spell(parse_quote!(#name #arguments)).visit_item_struct_mut(item);
}

/// `impl Monitor<'_>` as `impl<'a> Monitor<'a>`, so that field types can be written in the block.
pub fn name_elided_lifetimes(block: &mut ItemImpl) {
    struct Name<'a>(&'a mut syn::Generics);
    impl VisitMut for Name<'_> {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident == "_" {
                *lifetime =
                    Lifetime::new(&format!("'elided{}", self.0.params.len()), Span::mixed_site());
                self.0.params.insert(0, parse_quote!(#lifetime));
            }
        }
    }
    Name(&mut block.generics).visit_type_mut(&mut block.self_ty);
}

/// `ty`, with each of the struct's parameters replaced by the block's argument for it.
pub fn in_block(ty: &Type, item: &ItemStruct, own_type: &Type) -> Type {
    let arguments = crate::standard::types::arguments(own_type);
    let mut substitute = Substitute(Vec::new());
    for (index, parameter) in item.generics.params.iter().enumerate() {
        let (name, default) = match parameter {
            GenericParam::Lifetime(it) => (it.lifetime.to_string(), None),
            GenericParam::Type(it) => {
                (it.ident.to_string(), it.default.clone().map(|(_, ty)| GenericArgument::Type(ty)))
            }
            GenericParam::Const(it) => {
                (it.ident.to_string(), it.default.clone().map(|(_, it)| GenericArgument::Const(it)))
            }
        };
        let default = default.map(|mut default| {
            substitute.visit_generic_argument_mut(&mut default);
            default
        });
        substitute.0.extend(
            arguments.get(index).copied().cloned().or(default).map(|argument| (name, argument)),
        );
    }
    let mut ty = ty.clone();
    substitute.visit_type_mut(&mut ty);
    ty
}

struct Substitute(Vec<(String, GenericArgument)>);

impl Substitute {
    /// The argument for the parameter that `tokens` name, parsed as a `T`.
    fn argument<T: syn::parse::Parse>(&self, tokens: &impl ToTokens) -> Option<T> {
        let name = tokens.to_token_stream().to_string();
        let (_, argument) = self.0.iter().find(|(parameter, _)| *parameter == name)?;
        syn::parse2(argument.to_token_stream()).ok()
    }
}

impl VisitMut for Substitute {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if let Some(argument) = self.argument(lifetime) {
            *lifetime = argument;
        }
    }

    fn visit_generic_argument_mut(&mut self, argument: &mut GenericArgument) {
        match self.argument(argument) {
            Some(replacement) => *argument = replacement,
            None => visit_mut::visit_generic_argument_mut(self, argument),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match self.argument(expr) {
            Some(argument) => *expr = argument,
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_type_mut(&mut self, ty: &mut Type) {
        if let Some(argument) = self.argument(ty) {
            *ty = argument;
            return;
        }
        visit_mut::visit_type_mut(self, ty);
        // `T::Item` with another name for `T`.
        if let Type::Path(syn::TypePath { qself: None, path, .. }) = ty
            && let Some(root) = path.segments.first_mut()
            && let Some(renamed) = self.argument(&root.ident)
        {
            root.ident = renamed;
        }
    }
}
