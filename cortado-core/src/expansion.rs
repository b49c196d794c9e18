//! Expands a struct and its `impl` block together.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::visit_mut::VisitMut;
use syn::{Item, ItemImpl};

use crate::syntax::settings::Settings;
use crate::syntax::{self, cfg, tokens};
use crate::{attribute, emit, ir, lower, pipeline};

/// A monitor's tokens. It parses from `(arguments) { item } { block }`.
#[derive(Clone)]
pub struct Source {
    /// Those of the struct's attribute.
    pub arguments: TokenStream,
    pub item: TokenStream,
    pub block: TokenStream,
}

impl Parse for Source {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let group = || input.parse::<proc_macro2::Group>().map(|group| group.stream());
        Ok(Self { arguments: group()?, item: group()?, block: group()? })
    }
}

/// What the carrier's call expands to.
pub fn expand(input: TokenStream) -> TokenStream {
    syn::parse2::<Source>(input)
        .map_or_else(syn::Error::into_compile_error, |source| source.expand())
}

impl Source {
    /// The monitors at the top level of a source file.
    pub fn all_in(file: &str) -> syn::Result<Vec<Self>> {
        let take_attribute = |attributes: &mut Vec<syn::Attribute>| {
            let at = attributes.iter().position(|it| it.path().is_ident("implicit_monitor"))?;
            Some(
                attributes
                    .remove(at)
                    .meta
                    .require_list()
                    .map(|it| it.tokens.clone())
                    .unwrap_or_default(),
            )
        };
        let (mut sources, mut pending) = (Vec::new(), None);
        for item in syn::parse_file(file)?.items {
            match item {
                Item::Struct(mut item) => {
                    pending = take_attribute(&mut item.attrs)
                        .map(|arguments| (arguments, quote!(#item)))
                        .or(pending);
                }
                Item::Impl(mut block) => {
                    if let Some((arguments, item)) =
                        take_attribute(&mut block.attrs).and_then(|_| pending.take())
                    {
                        sources.push(Self { arguments, item, block: quote!(#block) });
                    }
                }
                _ => {}
            }
        }
        Ok(sources)
    }

    /// The monitor, or errors followed by a stand-in that has the same shape.
    pub fn expand(&self) -> TokenStream {
        if let Some(again) = self.resolve_one_condition() {
            return again;
        }
        let (item, block) = match self.items() {
            Ok(items) => items,
            Err(error) => return error.into_compile_error(),
        };
        let krate = Settings::parse(self.arguments.clone()).0.krate;
        // With no item, the struct's attribute has already reported an error.
        let Some(item) = item else { return emit::stand_in(&krate, None, None, Some(block)) };
        let receipt = match &item {
            Item::Struct(item) => Some(attribute::receipt(&item.ident)),
            _ => None,
        };
        let expansion = self
            .compile(&item, block.clone())
            .unwrap_or_else(|error| emit::stand_in(&krate, Some(error), Some(item), Some(block)));
        quote!(#receipt #expansion)
    }

    /// The pipeline.
    fn compile(&self, item: &Item, block: ItemImpl) -> syn::Result<TokenStream> {
        let monitor = syntax::parse(self.arguments.clone(), item, block)?;
        let lowered = lower::lower(&monitor);
        let protocol = pipeline::synthesize_once(&lowered.program).map_err(|cause| {
            let message = format!("internal error in cortado: {cause}; please report it");
            syn::Error::new(monitor.item.ident.span(), message)
        })?;
        Ok(emit::monitor(&monitor, &lowered, &protocol))
    }

    /// The IR of a monitor that has no `cfg`.
    pub fn program(&self) -> syn::Result<ir::Program> {
        let (item, block) = self.items()?;
        let item = item.ok_or_else(|| syn::Error::new(Span::call_site(), "expected a struct"))?;
        Ok(lower::lower(&syntax::parse(self.arguments.clone(), &item, block)?).program)
    }

    fn items(&self) -> syn::Result<(Option<Item>, ItemImpl)> {
        let Self { arguments, item, block } = self;
        tokens::check_depth(quote!(#arguments; #item; #block))?;
        let mut item: Option<Item> =
            (!item.is_empty()).then(|| syn::parse2(item.clone())).transpose()?;
        let mut block = syn::parse2(block.clone())?;
        item.iter_mut().for_each(|item| cfg::Strip.visit_item_mut(item));
        cfg::Strip.visit_item_impl_mut(&mut block);
        Ok((item, block))
    }

    /// If a `cfg` is still open: two calls of this macro, of which rustc keeps one.
    fn resolve_one_condition(&self) -> Option<TokenStream> {
        let Self { arguments, item, block } = self;
        tokens::check_depth(quote!(#item; #block)).ok()?;
        let conditions = cfg::conditions(&quote!(#item #block));
        if let Some(excess) = conditions.get(cfg::MAX_CONDITIONS) {
            let message = format!(
                "a monitor can have at most {} distinct `cfg` conditions; combine some",
                cfg::MAX_CONDITIONS
            );
            return Some(syn::Error::new_spanned(excess, message).into_compile_error());
        }
        let condition = conditions.first()?;
        let krate = Settings::parse(arguments.clone()).0.krate;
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
