//! Macro calls in a body.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprMacro};

use super::body::{Body, Mode};
use super::field_uses::Written;
use super::names::body_name;
use crate::standard::macros::{self, Argument, Known, Macro, Piece};
use crate::tokens::{self, generated_at, text};

impl Body<'_> {
    pub fn macro_expr(&mut self, original: &ExprMacro) -> Expr {
        let mut call = original.clone();
        match Macro::of(&call.mac) {
            Macro::Wait(Ok(wait)) => return self.wait(wait, generated_at(&call.mac.path)),
            Macro::Unlocked(Ok(unlocked)) => {
                return self.unlocked(unlocked, generated_at(&call.mac.path));
            }
            Macro::Known(known, arguments) => {
                let arguments = self.known_arguments(known, arguments);
                call.mac.tokens =
                    if known == Known::Vec { arguments } else { self.formatted(arguments) };
                let (span, name) = (
                    generated_at(&call.mac.path),
                    call.mac.path.segments.last().map(|it| it.ident.clone()),
                );
                if known.is_modelled() {
                    // Proofs rest on what the name means. The path has the name's span, for its edition
                    // and for the place of a panic.
                    call.mac.path = syn::parse_quote_spanned!(name.span()=> ::std::#name);
                } else if known == Known::Output || name.is_some_and(|name| name != "format_args") {
                    // Should the name be a macro of the user's, nothing it declares can get out.
                    return Expr::Verbatim(quote_spanned!(span=> (#call)));
                }
            }
            _ => self.visit_macro_mut(&mut call.mac),
        }
        Expr::Macro(call)
    }

    fn known_arguments(&mut self, known: Known, mut arguments: Vec<Argument>) -> TokenStream {
        let is_tracing = known == Known::Output;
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
            if is_place && !known.is_modelled() && !self.emitter.is_for_lints {
                let value = &argument.value;
                argument.value = Expr::Verbatim(quote_spanned!(generated_at(value)=> (*&#value)));
            }
        }
        quote!(#(#arguments)*)
    }

    /// The tokens of a macro that is not known, with each `self.field` and `self.method(..)` replaced.
    pub fn unknown_tokens(&self, call: &syn::Macro) -> TokenStream {
        let mut is_changed = false;
        let tokens = macros::join(&macros::pieces(call.tokens.clone()), &mut |piece, arguments| {
            let replacement = self.piece(piece, arguments);
            is_changed |= replacement.is_some();
            replacement
        });
        // Tokens that have not been taken apart keep the spacing that `stringify!` prints.
        let tokens = if is_changed { tokens } else { call.tokens.clone() };
        if macros::is_write(call) { self.formatted(tokens) } else { tokens }
    }

    fn piece(&self, piece: &Piece, arguments: &TokenStream) -> Option<TokenStream> {
        let monitor = self.emitter.monitor;
        match (piece, self.mode) {
            (_, Mode::Absent) => None,
            (Piece::Member { .. }, _) if self.is_verbatim => None,
            (Piece::Member { receiver, name }, Mode::Dropped | Mode::Unlocked) => {
                self.stored_place(receiver, name)
            }
            (Piece::Member { receiver, name }, Mode::Owned | Mode::Whole) => {
                let fields = self.fields_at(receiver);
                Some(quote!(#fields.#name))
            }
            (Piece::Member { receiver, name }, _) => {
                let written = Written { receiver: receiver.span(), member: name.span() };
                let place = self.place(monitor.field_named(name)?, written, true, false);
                Some(quote_spanned!(generated_at(name)=> (#place)))
            }
            (Piece::Call { receiver, name, generics, .. }, _) if self.shares_state() => {
                let callee = monitor
                    .callee_named(name)
                    .filter(|&id| !(self.is_verbatim && self.emitter.can_be_copied(id)))?;
                let (receiver, name, state) =
                    (self.handle(receiver), body_name(name), self.arguments(callee));
                let last = arguments.clone().into_iter().last();
                let comma =
                    last.is_some_and(|last| !tokens::is_punct(&last, ',')).then(|| quote!(,));
                Some(quote!(#receiver.#name #generics(#arguments #comma #(#state),*)))
            }
            _ => None,
        }
    }

    /// If a macro in `block` is given another name for `self`: a `stringify!` that puts it back.
    pub fn restore_quoted_text(&self, block: &syn::Block) -> Option<TokenStream> {
        let krate = &self.emitter.monitor.settings.krate;
        self.emitter.monitor.scan_block(block).reaches_all.then(|| {
            quote! {
                #[allow(unused_macros)]
                macro_rules! stringify {
                    ($($source:tt)*) => { #krate::__private::quote_source!($($source)*) };
                }
            }
        })
    }
}

/// What that `stringify!` expands to.
pub fn quote_source(source: TokenStream) -> TokenStream {
    if !(tokens::mentions(&source, "__fields") || tokens::mentions(&source, "__call")) {
        return quote!(::core::stringify!(#source));
    }
    // A helper's own arguments end where those for the state begin.
    let source = tokens::edit(source, &|_| true, &mut |trees| {
        let end = trees.iter().position(|it| tokens::is_ident(it, "__call"));
        end.inspect(|end| trees.truncate(end.saturating_sub(1))).is_some()
    });
    let source = tokens::replace_idents(source, |name, _| {
        let written = match name.to_string().strip_prefix("__")? {
            "fields" | "self" => "self".to_owned(),
            other => other.strip_suffix("_body")?.to_owned(),
        };
        Some(Ident::new(&written, name.span()).into_token_stream())
    });
    text::of(source).into_token_stream()
}
