//! The closed list of attributes that are forwarded. Any other could be a macro that rewrites
//! code after the analysis has looked at it, and so may only go on an operation that calls that code.

use syn::{Attribute, Meta, parse_quote};

use super::Errors;
use crate::tokens::text;

const LINTS: &[&str] = &["allow", "warn", "deny", "forbid", "expect", "rustfmt", "clippy"];
const FOR_CALLERS: &[&str] = &["doc", "must_use", "deprecated", "non_exhaustive", "inline", "cold"];

fn is_among(attribute: &Attribute, names: &[&str]) -> bool {
    let first = attribute.path().segments.first();
    first.is_some_and(|first| names.iter().any(|name| first.ident == name))
}

pub fn is_forwarded(attribute: &Attribute) -> bool {
    is_among(attribute, LINTS)
        || is_among(attribute, FOR_CALLERS)
        || is_among(attribute, &["track_caller"])
}

pub fn is_shared(attribute: &Attribute) -> bool {
    matches!(&attribute.meta, Meta::Path(path) if path.is_ident("shared"))
}

pub fn check<'a>(attributes: impl IntoIterator<Item = &'a Attribute>, errors: &mut Errors) {
    for attribute in attributes.into_iter().filter(|attribute| !is_forwarded(attribute)) {
        let name = text::of(attribute.path());
        errors.at(
            attribute,
            format!(
                "`#[{name}]` cannot be used here in a monitor; put it on an operation, or on a \
                 wrapper outside the monitor"
            ),
        );
    }
}

/// One method becomes an operation and a body, and a lint may fire in only one of them.
pub fn for_operation(attributes: &[Attribute]) -> Vec<Attribute> {
    let relaxed = attributes.iter().map(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("expect") => {
            let lints = &list.tokens;
            parse_quote!(#[allow(#lints)])
        }
        _ => Attribute { style: syn::AttrStyle::Outer, ..attribute.clone() },
    });
    relaxed.collect()
}

pub fn for_body(attributes: &[Attribute]) -> Vec<Attribute> {
    let mut attributes = for_operation(attributes);
    attributes.retain(|attribute| is_forwarded(attribute) && !is_among(attribute, FOR_CALLERS));
    attributes
}
