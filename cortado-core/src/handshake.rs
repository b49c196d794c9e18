//! What each of the two attributes declares for the other to import. If only one attribute is there,
//! rustc's message shows this name.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Item;

use crate::tokens::text;

/// `missing` is the item that lacks its attribute if the name is not found.
pub fn name(missing: &str, monitor: &Ident) -> Ident {
    let span = Span::call_site().located_at(monitor.span());
    format_ident!("add_implicit_monitor_to_{missing}_{}", text::name(monitor), span = span)
}

/// The block's half.
pub fn receipt(item: &Item) -> Option<TokenStream> {
    let Item::Struct(item) = item else { return None };
    let name = name("impl", &item.ident);
    Some(quote!(mod #name {}))
}
