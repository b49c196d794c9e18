//! Patterns and literals that take `self` apart.

use quote::{quote, quote_spanned};
use syn::{Expr, Pat, parse_quote_spanned};

use super::Normalize;
use super::patterns::{self, Binding};
use crate::access::{dereferenced, is_self, unparenthesized};
use crate::syntax::Receiver;
use crate::tokens::{generated_at, text};

impl Normalize<'_> {
    /// `let Self { a, b, .. } = self` as a tuple of borrows.
    pub(super) fn split_destructuring(&self, local: &mut syn::Local) {
        let (Pat::Struct(pattern), Some(init)) = (&local.pat, &mut local.init) else { return };
        let span = generated_at(&init.expr);
        let (source, mutable) = match &*init.expr {
            Expr::Reference(it) => (unparenthesized(&it.expr), Some(it.mutability.is_some())),
            other if is_self(other) => (other, Some(self.receiver_is_mutable)),
            other => (other, None),
        };
        let source = dereferenced(source).unwrap_or(source);
        if !is_self(source) || !self.monitor.is_own_path(&pattern.path) {
            return;
        }
        let mutable = mutable.filter(|_| self.receiver != Receiver::Owned || !is_self(&init.expr));
        let reference = |mutable: Option<bool>| {
            mutable
                .map(|it| if it { quote_spanned!(span=> &mut) } else { quote_spanned!(span=> &) })
        };
        let bound = pattern.fields.iter().filter(|field| !matches!(*field.pat, Pat::Wild(_)));
        let parts = bound.map(|syn::FieldPat { member, pat, .. }| {
            match reference(patterns::strongest([&**pat]).map(|it| it != Binding::Ref)) {
                Some(own) => (
                    quote_spanned!(span=> #own #source.#member),
                    quote_spanned!(span=> #own (#pat)),
                ),
                None => {
                    let outer = reference(mutable);
                    (quote_spanned!(span=> #outer #source.#member), quote!(#pat))
                }
            }
        });
        let (values, patterns): (Vec<_>, Vec<_>) = parts.unzip();
        *init.expr = parse_quote_spanned!(span=> (#(#values,)*));
        local.pat = parse_quote_spanned!(span=> (#(#patterns,)*));
    }

    /// `Self { a, ..self }` as `Self { a, b: self.b }`, which moves or copies the same fields.
    pub(super) fn spell_out_base(&self, literal: &mut syn::ExprStruct) {
        let base = literal.rest.as_deref().map(|base| dereferenced(base).unwrap_or(base)).cloned();
        let Some(base) =
            base.filter(|base| is_self(base) && self.monitor.is_own_path(&literal.path))
        else {
            return;
        };
        (literal.dot2_token, literal.rest) = (None, None);
        for field in &self.monitor.fields {
            let is_given = |it: &syn::FieldValue| {
                matches!(&it.member, syn::Member::Named(it)
                    if text::name(it) == text::name(&field.ident))
            };
            if !literal.fields.iter().any(is_given) {
                let mut name = field.ident.clone();
                name.set_span(generated_at(&base));
                literal.fields.push(parse_quote_spanned!(name.span()=> #name: #base.#name));
            }
        }
    }
}
