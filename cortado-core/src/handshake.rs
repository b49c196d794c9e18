//! What each of the two attributes declares for the other to import. If only one attribute is there,
//! rustc's message shows this name.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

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

/// Whether no block has come for this struct yet. A second one cannot tell from its tokens, and would
/// declare everything twice, with an error for each.
pub fn is_first_block(carrier: String) -> bool {
    static SERVED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    SERVED.lock().unwrap_or_else(PoisonError::into_inner).insert(carrier)
}

/// A name for the struct's attribute that no other expansion in this process has.
pub fn carrier_identity() -> String {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed).to_string()
}
