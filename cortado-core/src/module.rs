//! `#[implicit_monitor]` on an inline module. It sees each marked struct with all of its blocks, and
//! so needs no carrier.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Item, ItemMod, ItemStruct, Meta};

use crate::syntax::settings::Settings;
use crate::syntax::{self, Errors, lints};
use crate::{emit, tokens};

struct Marked {
    arguments: TokenStream,
    item: ItemStruct,
    /// Its blocks, and the functions that show its other literals.
    members: TokenStream,
}

pub fn expand(arguments: &TokenStream, mut module: ItemMod) -> TokenStream {
    let mut errors = Errors::default();
    if !arguments.is_empty() {
        errors.at(arguments, "options go on the struct's attribute; move them there");
    }
    let (brace, mut items) = module.content.take().unwrap_or_default();
    let mut monitors = take_structs(&mut items, &module.attrs);
    if monitors.is_empty() {
        errors.at(
            &module.ident,
            "this module has no monitor; put `#[implicit_monitor]` on a struct in it",
        );
    }
    let mut others = Vec::new();
    for mut item in items {
        let owner = owner(&mut item, &monitors, &mut errors);
        for (_, monitor) in
            monitors.iter_mut().enumerate().filter(|(index, _)| Some(*index) != owner)
        {
            monitor.members.extend(emit::build_outside(&monitor.item.ident, &mut item));
        }
        match owner {
            Some(index) => item.to_tokens(&mut monitors[index].members),
            None => others.push(quiet_import(item)),
        }
    }
    others.extend(monitors.iter().map(|it| Item::Verbatim(it.call())));
    module.content = Some((brace, others));
    let attributes = std::mem::take(&mut module.attrs).into_iter();
    module.attrs = attributes
        .map(|it| Attribute {
            meta: syn::parse2(lints::strip(it.meta.to_token_stream())).unwrap_or(it.meta.clone()),
            ..it
        })
        .collect();
    let error = errors.finish().err().map(tokens::report);
    quote!(#error #module)
}

/// Removes `#[implicit_monitor]`, and returns its arguments.
fn take_mark(attributes: &mut Vec<Attribute>) -> Option<TokenStream> {
    let is_mark =
        |it: &Attribute| it.path().segments.last().is_some_and(|it| it.ident == "implicit_monitor");
    let position = attributes.iter().position(is_mark)?;
    Some(if let Meta::List(list) = attributes.remove(position).meta {
        list.tokens
    } else {
        TokenStream::new()
    })
}

fn take_structs(items: &mut Vec<Item>, outer: &[Attribute]) -> Vec<Marked> {
    let mut monitors = Vec::new();
    items.retain_mut(|item| {
        let Item::Struct(item) = item else { return true };
        let Some(arguments) = take_mark(&mut item.attrs) else { return true };
        let allowed =
            outer.iter().filter(|it| it.path().is_ident("allow") && lints::allows(it, ""));
        item.attrs
            .extend(allowed.map(|it| Attribute { style: syn::AttrStyle::Outer, ..it.clone() }));
        monitors.push(Marked { arguments, item: item.clone(), members: TokenStream::new() });
        false
    });
    monitors
}

/// The monitor that `item` is a block of.
fn owner(item: &mut Item, monitors: &[Marked], errors: &mut Errors) -> Option<usize> {
    let Item::Impl(block) = item else { return None };
    let name: &Ident = syntax::monitor_name(&block.self_ty)?;
    let index = monitors.iter().position(|it| it.item.ident == *name)?;
    if let Some(arguments) = take_mark(&mut block.attrs).filter(|it| !it.is_empty()) {
        errors.at(arguments, "options go on the struct's attribute; move them there");
    }
    // One such as `unsafe impl Send` has nothing to rewrite.
    (!block.items.is_empty()).then_some(index)
}

/// The attributes for which an import was written are gone.
fn quiet_import(mut item: Item) -> Item {
    if let Item::Use(import) = &mut item
        && (tokens::mentions(&import.tree, "implicit_monitor")
            || tokens::text::of(&import.tree).ends_with('*'))
    {
        import.attrs.push(syn::parse_quote!(#[allow(unused_imports)]));
    }
    item
}

impl Marked {
    fn call(&self) -> TokenStream {
        let Self { arguments, item, members } = self;
        let (mut item, krate) = (item.clone(), Settings::parse(arguments.clone()).0.krate);
        let conditions: Vec<Attribute> =
            item.attrs.extract_if(.., |it| it.path().is_ident("cfg")).collect();
        quote!(#(#conditions)* #krate::__private::expand! { (#arguments) { #item } { #members } })
    }
}
