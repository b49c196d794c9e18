//! Expands a struct and its `impl` block together.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::visit_mut::VisitMut;
use syn::{Item, ItemImpl};

use crate::syntax::settings::Settings;
use crate::syntax::{self, Monitor, cfg, tokens};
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
    /// The monitor, or errors followed by a stand-in that has the same shape.
    pub fn expand(&self) -> TokenStream {
        if let Some(again) = self.resolve_one_condition() {
            return again;
        }
        let (item, block) = match self.items() {
            Ok(items) => items,
            Err(error) => return error.into_compile_error(),
        };
        let (Item::Struct(syn::ItemStruct { ident, .. })
        | Item::Enum(syn::ItemEnum { ident, .. })
        | Item::Union(syn::ItemUnion { ident, .. })) = &item
        else {
            return syn::Error::new_spanned(item, "expected a struct").into_compile_error();
        };
        let receipt = attribute::receipt_name(ident);
        let expansion = self.compile().unwrap_or_else(|error| {
            let settings = Settings::parse(self.arguments.clone()).0;
            emit::stand_in(&settings.krate, error, item.clone(), block)
        });
        quote! {
            use ::core::primitive::u8 as #receipt;
            #expansion
        }
    }

    /// The pipeline.
    fn compile(&self) -> syn::Result<TokenStream> {
        let monitor = self.monitor()?;
        let lowered = lower::lower(&monitor);
        let protocol = pipeline::synthesize_once(&lowered.program).map_err(|cause| {
            let message = format!("internal error in cortado: {cause}; please report it");
            syn::Error::new(monitor.item.ident.span(), message)
        })?;
        Ok(emit::monitor(&monitor, &lowered, &protocol))
    }

    /// The IR of a monitor that has no `cfg`.
    pub fn program(&self) -> syn::Result<ir::Program> {
        Ok(lower::lower(&self.monitor()?).program)
    }

    fn items(&self) -> syn::Result<(Item, ItemImpl)> {
        let Self { arguments, item, block } = self;
        tokens::check_depth(quote!(#arguments; #item; #block))?;
        let (mut item, mut block) = (syn::parse2(item.clone())?, syn::parse2(block.clone())?);
        cfg::Strip.visit_item_mut(&mut item);
        cfg::Strip.visit_item_impl_mut(&mut block);
        Ok((item, block))
    }

    fn monitor(&self) -> syn::Result<Monitor> {
        let (item, block) = self.items()?;
        let (settings, outcome) = Settings::parse(self.arguments.clone());
        outcome?;
        let message = "a monitor is a struct with named fields; put this in a field of one";
        match item {
            Item::Struct(item) if matches!(item.fields, syn::Fields::Named(_)) => {
                syntax::parse(settings, item, block)
            }
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. }) => {
                Err(syn::Error::new(ident.span(), message))
            }
            _ => Err(syn::Error::new(Span::call_site(), message)),
        }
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
