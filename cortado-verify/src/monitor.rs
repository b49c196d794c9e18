//! A monitor's source.

use std::fmt;

use cortado_core::Source;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, ImplItem, ImplItemFn, Item, ItemImpl, ItemStruct, Macro, Meta, Token};

#[derive(Clone)]
pub struct Monitor {
    /// Those of the struct's attribute.
    pub arguments: TokenStream,
    pub item: ItemStruct,
    pub block: ItemImpl,
    /// The imports, constants and types beside it.
    pub context: Vec<Item>,
}

impl Monitor {
    /// # Panics
    /// Unless `text` is a file with one monitor in it.
    pub fn parse(text: &str) -> Self {
        let file = syn::parse_file(text).unwrap_or_else(|error| panic!("{error} in:\n{text}"));
        let (mut item, mut block, mut context) = (None, None, Vec::new());
        for mut it in file.items {
            let arguments = match &mut it {
                Item::Struct(ItemStruct { attrs, .. }) | Item::Impl(ItemImpl { attrs, .. }) => {
                    take_attribute(attrs)
                }
                _ => None,
            };
            match (it, arguments) {
                (Item::Struct(it), Some(arguments)) => item = Some((it, arguments)),
                (Item::Impl(it), Some(_)) => block = Some(it),
                (it, _) if it.to_token_stream().to_string().contains("implicit_monitor") => {}
                (it, _) => context.push(it),
            }
        }
        let ((item, arguments), block) = item.zip(block).expect("a struct and its block");
        Self { arguments, item, block, context }
    }

    pub fn source(&self) -> Source {
        Source {
            arguments: self.arguments.clone(),
            item: self.item.to_token_stream(),
            block: self.block.to_token_stream(),
        }
    }

    pub fn poisons(&self) -> bool {
        !self.arguments.to_string().contains("continue")
    }

    pub fn methods(&self) -> impl Iterator<Item = &ImplItemFn> {
        self.block.items.iter().filter_map(|item| match item {
            ImplItem::Fn(method) => Some(method),
            _ => None,
        })
    }
}

/// Removes `#[implicit_monitor]`, and returns its arguments.
pub fn take_attribute(attributes: &mut Vec<Attribute>) -> Option<TokenStream> {
    let position = attributes.iter().position(|it| it.path().is_ident("implicit_monitor"))?;
    Some(match attributes.remove(position).meta {
        Meta::List(list) => list.tokens,
        _ => TokenStream::new(),
    })
}

/// The guard of a `waituntil!`, and its limit if it has one.
pub fn wait_arguments(call: &Macro) -> Option<Punctuated<Expr, Token![,]>> {
    let is_wait = call.path.is_ident("waituntil");
    is_wait.then(|| call.parse_body_with(Punctuated::parse_terminated).ok()).flatten()
}

impl ToTokens for Monitor {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { arguments, item, block, context } = self;
        tokens.extend(quote! {
            #(#context)*
            #[implicit_monitor(#arguments)] #item
            #[implicit_monitor] #block
        });
    }
}

impl fmt::Display for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match syn::parse2(self.to_token_stream()) {
            Ok(file) => f.write_str(&prettyplease::unparse(&file)),
            Err(_) => self.to_token_stream().fmt(f),
        }
    }
}
