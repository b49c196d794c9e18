//! The monitor's struct literal, wherever it is written.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item};

use super::Emitter;
use crate::syntax::literals::Setting;

impl Emitter<'_> {
    /// `literal` as an expression that makes a monitor. Its parts have been rewritten already.
    pub fn struct_literal(&self, mut literal: syn::ExprStruct, setting: Setting) -> Expr {
        let (own, attributes) = (literal.path.clone(), std::mem::take(&mut literal.attrs));
        let is_const = setting.is_const && self.monitor.literals().any_is_const;
        let plain = self.companion(if is_const { "Parts" } else { "Fields" });
        let segment = &mut literal.path.segments[0];
        if segment.ident == "Self" {
            let arguments = self.block_arguments();
            segment.arguments =
                syn::PathArguments::AngleBracketed(syn::parse_quote!(::<#(#arguments),*>));
        }
        segment.ident = Ident::new(&plain.to_string(), segment.ident.span());
        if let Some(base) = &mut literal.rest {
            **base = Expr::Verbatim(quote!(#own::__into_fields(#base)));
        }
        if !is_const {
            return Expr::Verbatim(quote!(#(#attributes)* #own::__from_fields(#literal)));
        }
        for field in &mut literal.fields {
            let value = &field.expr;
            field.expr = Expr::Verbatim(quote!(::core::mem::ManuallyDrop::new(#value)));
            field.colon_token.get_or_insert_default();
        }
        Expr::Verbatim(quote!(#(#attributes)* #own::__from_parts(#literal)))
    }

    pub fn associated_constant(&self, item: &syn::ImplItem) -> TokenStream {
        let mut item = item.clone();
        Literals { emitter: self, setting: Setting { is_const: true, is_nested: false } }
            .visit_impl_item_mut(&mut item);
        item.into_token_stream()
    }

    pub fn nested_item(&self, item: &mut Item) {
        Literals { emitter: self, setting: Setting::default() }.visit_item_mut(item);
    }
}

/// Rewrites code that has no `self`.
struct Literals<'a> {
    emitter: &'a Emitter<'a>,
    setting: Setting,
}

impl VisitMut for Literals<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(
            &mut Self { setting: self.setting.within_expr(expr), ..*self },
            expr,
        );
        if let Expr::Struct(literal) = expr
            && self.setting.builds(self.emitter.monitor, literal)
        {
            *expr = self.emitter.struct_literal(literal.clone(), self.setting);
        }
    }

    fn visit_item_mut(&mut self, item: &mut Item) {
        visit_mut::visit_item_mut(&mut Self { setting: Setting::within(item), ..*self }, item);
    }

    fn visit_item_fn_mut(&mut self, item: &mut syn::ItemFn) {
        Self { setting: self.setting.within_function(&item.sig), ..*self }
            .visit_block_mut(&mut item.block);
    }

    fn visit_impl_item_fn_mut(&mut self, item: &mut syn::ImplItemFn) {
        Self { setting: self.setting.within_function(&item.sig), ..*self }
            .visit_block_mut(&mut item.block);
    }
}
