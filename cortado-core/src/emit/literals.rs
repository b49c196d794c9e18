//! The monitor's struct literal, wherever it is written.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item};

use super::Emitter;
use super::names::companion;
use crate::standard::macros::{Known, Macro};
use crate::syntax::literals::Setting;

impl Emitter<'_> {
    /// `literal` as an expression that makes a monitor. Its parts have been rewritten already.
    pub fn struct_literal(&self, literal: syn::ExprStruct, setting: Setting) -> Expr {
        rewrite(
            literal,
            &self.monitor.item.ident,
            &self.block_arguments(),
            setting.is_const && self.monitor.literals().any_is_const,
        )
    }

    pub fn associated_constant(&self, item: &syn::ImplItem) -> TokenStream {
        let mut item = item.clone();
        Literals {
            build: &mut self.builder(),
            setting: Setting { is_const: true, is_nested: false },
        }
        .visit_impl_item_mut(&mut item);
        item.into_token_stream()
    }

    pub fn nested_item(&self, item: &mut Item) {
        Literals { build: &mut self.builder(), setting: Setting::default() }.visit_item_mut(item);
    }

    fn builder(&self) -> impl FnMut(&syn::ExprStruct, Setting) -> Option<Expr> {
        |literal, setting| {
            setting
                .builds(self.monitor, literal)
                .then(|| self.struct_literal(literal.clone(), setting))
        }
    }
}

/// Rewrites the literals of the monitor `name` in another item of its module. Returns items that
/// show them to the analysis.
pub fn build_outside(name: &Ident, item: &mut Item) -> Vec<TokenStream> {
    let mut found = Vec::new();
    let mut build = |literal: &syn::ExprStruct, setting: Setting| {
        if literal.path.segments.len() > 1 || literal.path.segments[0].ident != *name {
            return None;
        }
        let constness = setting.is_const.then(|| quote!(const));
        found.push(quote!(#constness fn builder() { (#literal); }));
        Some(rewrite(literal.clone(), name, &[], setting.is_const))
    };
    Literals { build: &mut build, setting: Setting::default() }.visit_item_mut(item);
    found
}

/// `arguments` are those that `Self` has.
fn rewrite(
    mut literal: syn::ExprStruct,
    name: &Ident,
    arguments: &[&syn::GenericArgument],
    is_const: bool,
) -> Expr {
    let (own, attributes) = (literal.path.clone(), std::mem::take(&mut literal.attrs));
    let plain = companion(name, if is_const { "Parts" } else { "Fields" });
    let segment = &mut literal.path.segments[0];
    if segment.ident == "Self" {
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

/// Rewrites code that has no `self`.
struct Literals<'a> {
    build: &'a mut dyn FnMut(&syn::ExprStruct, Setting) -> Option<Expr>,
    setting: Setting,
}

impl Literals<'_> {
    fn within(&mut self, setting: Setting) -> Literals<'_> {
        Literals { build: self.build, setting }
    }
}

impl VisitMut for Literals<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(&mut self.within(self.setting.within_expr(expr)), expr);
        if let Expr::Struct(literal) = expr
            && let Some(built) = (self.build)(literal, self.setting)
        {
            *expr = built;
        }
    }

    fn visit_item_mut(&mut self, item: &mut Item) {
        visit_mut::visit_item_mut(&mut self.within(Setting::within(item)), item);
    }

    fn visit_item_fn_mut(&mut self, item: &mut syn::ItemFn) {
        self.within(self.setting.within_function(&item.sig)).visit_block_mut(&mut item.block);
    }

    fn visit_impl_item_fn_mut(&mut self, item: &mut syn::ImplItemFn) {
        self.within(self.setting.within_function(&item.sig)).visit_block_mut(&mut item.block);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Macro::Known(Known::Vec, mut arguments) = Macro::of(call) {
            arguments.iter_mut().for_each(|it| self.visit_expr_mut(&mut it.value));
            call.tokens = quote!(#(#arguments)*);
        }
    }
}
