//! The tokens of a struct and its `impl` block, and how they become syntax trees with no `cfg` left.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Item;
use syn::parse::{Parse, ParseStream};
use syn::visit_mut::VisitMut;

use crate::syntax::cfg;
use crate::syntax::settings::Settings;
use crate::tokens::{self, make_groups_visible};

/// A monitor's tokens. It parses from `(arguments) { item } { block }`.
#[derive(Clone)]
pub struct Source {
    /// Those of the struct's attribute.
    pub arguments: TokenStream,
    pub item: TokenStream,
    /// Its block. In a module, all of them, and a function around each literal that is elsewhere.
    pub block: TokenStream,
}

impl Parse for Source {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let group = || input.parse::<proc_macro2::Group>().map(|group| group.stream());
        Ok(Self { arguments: group()?, item: group()?, block: group()? })
    }
}

impl Source {
    pub(crate) fn krate(&self) -> syn::Path {
        Settings::parse(self.arguments.clone()).0.krate
    }

    pub(crate) fn items(&self) -> syn::Result<(Option<Item>, Vec<Item>)> {
        let Self { arguments, item, block } = self;
        tokens::check_depth(quote!(#arguments; #item; #block))?;
        let mut item: Option<Item> = (!item.is_empty())
            .then(|| syn::parse2(make_groups_visible(item.clone())))
            .transpose()?;
        let mut items = syn::parse2::<syn::File>(make_groups_visible(block.clone()))?.items;
        items.retain(|it| !cfg::is_off(it));
        item.iter_mut().chain(&mut items).for_each(|item| cfg::Strip.visit_item_mut(item));
        Ok((item, items))
    }

    /// If a `cfg` is still open: two calls of this macro, of which rustc keeps one.
    pub(crate) fn resolve_one_condition(&self) -> Option<TokenStream> {
        let Self { arguments, item, block } = self;
        tokens::check_depth(quote!(#item; #block)).ok()?;
        let conditions = cfg::conditions(&quote!(#item #block));
        if let Some(excess) = conditions.get(cfg::MAX_CONDITIONS) {
            let message = format!(
                "a monitor can have at most {} distinct `cfg` conditions; combine some",
                cfg::MAX_CONDITIONS
            );
            return Some(tokens::report(syn::Error::new_spanned(excess, message)));
        }
        let condition = conditions.first()?;
        let krate = self.krate();
        let [holds, fails] = [true, false].map(|value| {
            let [item, block] = [item, block].map(|tokens| cfg::assume(tokens, condition, value));
            quote!(#krate::__private::expand! { (#arguments) { #item } { #block } })
        });
        Some(quote! {
            #[cfg(#condition)] #holds
            #[cfg(not(#condition))] #fails
        })
    }
}
