//! Reads monitors from a source file, for tests and measurements.

use quote::quote;
use syn::Item;

use crate::source::Source;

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
}
