//! `#[implicit_monitor]` itself. An attribute on a struct cannot see the `impl` block, so it only
//! declares a `macro_rules!` that carries the struct's tokens. The block's attribute invokes that,
//! which calls [`expand`](crate::expand) with both. No state is kept between the two.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Item;

use crate::syntax::settings::Settings;
use crate::syntax::{text, tokens, types};

/// `site` tells apart monitors that have the same tokens.
pub fn attribute(arguments: TokenStream, item: TokenStream, site: impl Hash) -> TokenStream {
    let parsed = tokens::check_depth(item.clone()).and_then(|()| syn::parse2(item.clone()));
    let error = match parsed {
        Ok(
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. }),
        ) => {
            return carrier(&ident, arguments, &item, site);
        }
        Ok(Item::Impl(block)) => match (&block.trait_, types::unwrapped(&block.self_ty)) {
            (None, syn::Type::Path(ty)) if ty.qself.is_none() && ty.path.segments.len() == 1 => {
                return call_carrier(&ty.path.segments[0].ident, &arguments, &item);
            }
            (Some((path, _)), _) => {
                let message = "`#[implicit_monitor]` goes on the inherent `impl` block; a trait `impl` is ordinary Rust that calls the operations";
                syn::Error::new_spanned(path, message)
            }
            (None, ty) => syn::Error::new_spanned(
                ty,
                "name the monitor as its struct does, in the same scope",
            ),
        },
        Ok(_) => syn::Error::new(
            Span::call_site(),
            "`#[implicit_monitor]` goes on a struct and on its `impl` block",
        ),
        // Too deep or malformed: rustc would fare no better with the item.
        Err(error) => return error.into_compile_error(),
    };
    let error = error.into_compile_error();
    quote!(#error #item)
}

/// These names are what rustc shows when only one of the two attributes is there.
fn carrier_name(monitor: &Ident) -> Ident {
    format_ident!(
        "add_implicit_monitor_to_struct_{}",
        text::name(monitor),
        span = Span::call_site().located_at(monitor.span())
    )
}

pub(crate) fn receipt_name(monitor: &Ident) -> Ident {
    format_ident!(
        "add_implicit_monitor_to_impl_{}",
        text::name(monitor),
        span = Span::call_site().located_at(monitor.span())
    )
}

fn carrier(
    name: &Ident,
    arguments: TokenStream,
    item: &TokenStream,
    site: impl Hash,
) -> TokenStream {
    let mut hasher = DefaultHasher::new();
    (site, item.to_string()).hash(&mut hasher);
    let unique = format_ident!("__cortado_{:016x}", hasher.finish());
    let (carrier, receipt) = (carrier_name(name), receipt_name(name));
    let krate = Settings::parse(arguments.clone()).0.krate;
    quote! {
        macro_rules! #unique {
            ($($block:tt)*) => { #krate::__private::expand! { (#arguments) { #item } { $($block)* } } };
        }
        use #unique as #carrier;
        use #receipt as _;
    }
}

fn call_carrier(name: &Ident, arguments: &TokenStream, block: &TokenStream) -> TokenStream {
    let carrier = carrier_name(name);
    let misplaced = (!arguments.is_empty()).then(|| {
        syn::Error::new_spanned(arguments, "options go on the struct's attribute; move them there")
            .into_compile_error()
    });
    quote! {
        #misplaced
        use #carrier as _;
        #carrier! { #block }
    }
}

/// What `waituntil!` expands to if no monitor has consumed it.
pub fn stray_wait() -> TokenStream {
    let message = "`waituntil!` can only be written directly in an operation of an `#[implicit_monitor]` `impl` block; move it there";
    syn::Error::new(Span::call_site(), message).into_compile_error()
}
