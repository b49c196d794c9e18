//! `self` among the arguments of a formatting macro, within an operation.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

use super::body::Body;
use super::names::state_field;
use crate::standard::macros::captures_self;
use crate::tokens::{generated_at, is_ident, is_punct};

impl Body<'_> {
    /// The arguments, with a stand-in for `self` that cannot wait for this thread's own locks.
    pub fn formatted(&self, arguments: TokenStream) -> TokenStream {
        let trees: Vec<TokenTree> = arguments.clone().into_iter().collect();
        let is_format =
            |it: &TokenTree| matches!(it, TokenTree::Literal(it) if it.to_string().contains('{'));
        let (Some(format), true) =
            (trees.iter().position(is_format), self.shares_state() && !self.is_verbatim)
        else {
            return arguments;
        };
        let (before, after) = trees.split_at(format + 1);
        let mut is_changed = false;
        let parts = after.split(|it| is_punct(it, ',')).map(|part| match part {
            [label @ .., this]
                if is_ident(this, "self") && label.last().is_none_or(|it| is_punct(it, '=')) =>
            {
                is_changed = true;
                let inside = inside(this);
                quote!(#(#label)* #inside)
            }
            _ => quote!(#(#part)*),
        });
        let mut parts: Vec<TokenStream> = parts.collect();
        if captures_self(&trees[format]) {
            let this = Ident::new("self", trees[format].span()).into();
            let inside = inside(&this);
            if parts.len() > 1 {
                parts.pop_if(|last| last.is_empty());
            }
            parts.push(quote!(#this = #inside));
        } else if !is_changed {
            return arguments;
        }
        quote!(#(#before)* #(#parts),*)
    }
}

fn inside(this: &TokenTree) -> TokenStream {
    let state = state_field();
    quote_spanned!(generated_at(this)=> __rt::Inside(&#this, &#this.#state.__poison))
}
