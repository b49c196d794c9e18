//! Names and small pieces that all of the generated code uses.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

use crate::ir::{ConstId, Type};
use crate::tokens::text;

/// A local that the user's code cannot name. Hygiene hides it from their locals, and the
/// underscores from their items.
pub fn local(name: &str) -> Ident {
    format_ident!("__{name}", span = Span::mixed_site())
}

/// The field that holds the state. rustc offers it to whoever names a field, or writes the literal,
/// outside the block, so it says what to do.
pub fn state_field() -> Ident {
    format_ident!("call_an_operation_or_move_this_into_the_monitors_impl_block")
}

/// For code in which the user has written nothing that a lint could be about.
pub fn quiet() -> TokenStream {
    quote!(#[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)])
}

/// These functions grow with the monitor, and shrink again only once their arguments are folded in.
pub fn inline_if_optimized() -> TokenStream {
    quote!(#[cfg_attr(not(debug_assertions), inline(always))])
}

/// Generated tokens, shown at the user's code in error messages.
pub fn located(tokens: TokenStream, at: Span) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        token.set_span(token.span().located_at(at));
        token
    });
    moved.collect()
}

pub fn primitive(ty: Type) -> TokenStream {
    let name = format_ident!("{}", ty.name());
    quote!(::core::primitive::#name)
}

pub fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// A set of indices as the bits of a literal.
pub fn mask(members: impl IntoIterator<Item = usize>) -> TokenStream {
    let bits = members.into_iter().fold(0, |bits: u64, member| bits | 1 << member);
    let literal = syn::LitInt::new(&format!("{bits:#b}"), Span::call_site());
    quote!(#literal)
}

/// The function with a method's statements, for other methods to call.
pub fn body_name(name: &Ident) -> Ident {
    format_ident!("__{}_body", text::name(name), span = Span::call_site().located_at(name.span()))
}

pub fn constant_name(id: ConstId) -> Ident {
    format_ident!("__constant_{}", id.0)
}

/// The name of a type that is generated for a monitor.
pub fn companion(monitor: &Ident, role: &str) -> Ident {
    format_ident!("__{}{role}", text::name(monitor), span = Span::call_site())
}

/// The label of the block that holds an operation's statements.
pub fn exit_label() -> syn::Lifetime {
    syn::Lifetime::new("'__operation", Span::mixed_site())
}
