//! `#[implicit_monitor]` itself. An attribute on a struct cannot see the `impl` block, so it only
//! declares a `macro_rules!` that carries the struct's tokens. The block's attribute invokes that,
//! which calls [`expand`](crate::expand) with both. No tokens are kept between the two.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Item;

use crate::host::Host;
use crate::standard::types;
use crate::syntax::settings::Settings;
use crate::syntax::{self, cfg};
use crate::{editor, emit, handshake, module, tokens};

/// `site` tells apart items that have the same tokens.
pub fn attribute(arguments: TokenStream, item: TokenStream, site: impl Hash) -> TokenStream {
    let mut hasher = DefaultHasher::new();
    let parsed = tokens::check_depth(quote!(#arguments; #item)).and_then(|()| {
        (site, item.to_string()).hash(&mut hasher);
        syn::parse2(tokens::make_groups_visible(item.clone()))
    });
    let unique = format_ident!("__cortado_{:016x}", hasher.finish());
    if Host::current() == Host::Editor
        && let Some(name) = editor::monitor_of_block(&item)
    {
        let (plain, copy) = (editor::plain_block(item.clone()), editor::detached(item));
        let analysis = on_block(&name, &unique, &arguments, &copy);
        return quote!(#plain #analysis);
    }
    if Host::current() == Host::Editor
        && let Some(module) = editor::plain_module(&item)
    {
        return module;
    }
    let error = match &parsed {
        Ok(Item::Mod(inline @ syn::ItemMod { content: Some(_), .. })) => {
            return module::expand(&arguments, inline.clone());
        }
        Ok(
            whole @ (Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. })),
        ) => return on_struct(ident, &unique, &arguments, whole, &item),
        Ok(Item::Impl(block)) => match (&block.trait_, types::unwrapped(&block.self_ty)) {
            (None, syn::Type::Path(ty)) if ty.qself.is_none() && ty.path.segments.len() == 1 => {
                return on_block(&ty.path.segments[0].ident, &unique, &arguments, &item);
            }
            (Some((path, _)), _) => syn::Error::new_spanned(
                path,
                "`#[implicit_monitor]` goes on the inherent `impl` block; a trait `impl` is \
                 ordinary Rust that calls the operations, unless both are in an inline module \
                 with this attribute",
            ),
            (None, ty) => syn::Error::new_spanned(
                ty,
                "name the monitor as its struct does, in the same scope",
            ),
        },
        Ok(_) => syn::Error::new(
            Span::call_site(),
            "`#[implicit_monitor]` goes on a struct and on its `impl` block, or on an inline \
             module",
        ),
        // Too deep or malformed: rustc would fare no better with the item.
        Err(error) => return tokens::report(error.clone()),
    };
    let error = tokens::report(error);
    quote!(#error #item)
}

fn on_struct(
    name: &Ident,
    unique: &Ident,
    arguments: &TokenStream,
    item: &Item,
    tokens: &TokenStream,
) -> TokenStream {
    let (carrier, receipt) = (handshake::name("struct", name), handshake::name("impl", name));
    let (krate, identity) =
        (Settings::parse(arguments.clone()).0.krate, handshake::carrier_identity());
    // What is wrong with the struct alone is said at once, unless a `cfg` might remove it.
    let error = syntax::check_struct(arguments.clone(), item)
        .err()
        .filter(|_| cfg::conditions(tokens).is_empty());
    let (carried, rest) = match (error, item) {
        (_, Item::Struct(item)) if Host::current() == Host::Editor => {
            (Some(editor::detached(tokens.clone())), editor::plain_struct(item))
        }
        (Some(error), _) => {
            (None, emit::stand_in(&krate, Some(error), Some(item.clone()), Vec::new()))
        }
        // If this glob fails, rustc does not go on to complain that the struct is missing.
        (None, _) => (Some(tokens.clone()), quote!(use #receipt::*;)),
    };
    quote! {
        macro_rules! #unique {
            ($($block:tt)*) => { #krate::__private::expand! { #identity (#arguments) { #carried } { $($block)* } } };
        }
        use #unique as #carrier;
        #rest
    }
}

fn on_block(
    name: &Ident,
    unique: &Ident,
    arguments: &TokenStream,
    block: &TokenStream,
) -> TokenStream {
    let carrier = handshake::name("struct", name);
    let misplaced = (!arguments.is_empty()).then(|| {
        syn::Error::new_spanned(arguments, "options go on the struct's attribute; move them there")
            .into_compile_error()
    });
    // Through an import, a missing carrier gives one error, and none for the methods that are lost.
    quote! {
        #misplaced
        use #carrier as #unique;
        #unique! { #block }
    }
}
