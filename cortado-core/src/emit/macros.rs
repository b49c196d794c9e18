//! Macro calls in a body.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprMacro};

use super::body::{Body, Mode};
use super::local;
use super::methods::body_name;
use crate::syntax::macros::{self, Argument, Known, Macro, Piece};
use crate::syntax::normalize::generated_at;
use crate::syntax::{text, tokens};

impl Body<'_> {
    pub fn macro_expr(&mut self, original: &ExprMacro) -> Expr {
        let mut call = original.clone();
        match Macro::of(&call.mac) {
            Macro::Wait(Ok(wait)) => return self.wait(wait, generated_at(&call.mac.path)),
            Macro::Known(known, arguments) => {
                call.mac.tokens = self.known_arguments(known, &call.mac, arguments);
                let (span, name) = (
                    generated_at(&call.mac.path),
                    call.mac.path.segments.last().map(|it| it.ident.clone()),
                );
                if known.is_modelled() {
                    // Proofs rest on what the name means. The name keeps its span, and so its edition.
                    call.mac.path = syn::parse_quote_spanned!(span=> ::std::#name);
                } else if known == Known::Output || name.is_some_and(|name| name != "format_args") {
                    // Should the name be a macro of the user's, nothing it declares can get out.
                    return Expr::Verbatim(quote_spanned!(span=> (#call)));
                }
            }
            _ => self.visit_macro_mut(&mut call.mac),
        }
        Expr::Macro(call)
    }

    fn known_arguments(
        &mut self,
        known: Known,
        call: &syn::Macro,
        mut arguments: Vec<Argument>,
    ) -> TokenStream {
        let is_tracing = known == Known::Output
            && macros::name_under(call, &["std"]).is_none_or(|name| name != "dbg");
        let mut before_message = true;
        for argument in &mut arguments {
            before_message &=
                !matches!(argument.value, Expr::Lit(_)) || !argument.before.is_empty();
            let place = self.emitter.monitor.place(&argument.value).filter(|_| self.shares_state());
            let is_place = place.is_some();
            let has_name = argument
                .before
                .clone()
                .into_iter()
                .any(|it| !tokens::is_punct(&it, '?') && !tokens::is_punct(&it, '%'));
            // `tracing` names a field after the place that it is given.
            if is_place
                && is_tracing
                && before_message
                && !has_name
                && text::of(&argument.value)
                    .chars()
                    .all(|c| c == '.' || c == '_' || c.is_alphanumeric())
            {
                let (name, sigil) = (&argument.value, &argument.before);
                argument.before = quote!(#name = #sigil);
            }
            self.visit_expr_mut(&mut argument.value);
            if is_place && !known.is_modelled() {
                let value = &argument.value;
                argument.value = Expr::Verbatim(quote_spanned!(generated_at(value)=> (*&#value)));
            }
        }
        quote!(#(#arguments)*)
    }

    /// The tokens of a macro that is not known, with each `self.field` and `self.method(..)` replaced.
    pub fn unknown_tokens(&self, tokens: TokenStream) -> TokenStream {
        let monitor = self.emitter.monitor;
        macros::join(&macros::pieces(tokens), &mut |piece, arguments| match (piece, self.mode) {
            (_, Mode::Absent) => None,
            (Piece::Member { name, .. }, Mode::Owned) => {
                let fields = local("fields");
                Some(quote!(#fields.#name))
            }
            (Piece::Member { name, .. }, _) => {
                let span = generated_at(name);
                let place = self.place(monitor.field_named(name)?, span);
                Some(quote_spanned!(span=> (#place)))
            }
            (Piece::Call { receiver, name, generics, .. }, Mode::Borrowed | Mode::Viewed) => {
                let (state, name) = (self.arguments(monitor.callee_named(name)?), body_name(name));
                let comma = arguments
                    .clone()
                    .into_iter()
                    .last()
                    .is_some_and(|last| !tokens::is_punct(&last, ','))
                    .then(|| quote!(,));
                Some(quote!(#receiver.#name #generics(#arguments #comma #(#state),*)))
            }
            _ => None,
        })
    }
}
