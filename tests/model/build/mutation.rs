//! One change to the runtime's source.

use std::cmp::Reverse;
use std::ops::Range;

pub struct Mutation {
    pub name: String,
    /// Where the original expression is.
    pub span: Range<usize>,
    pub replacement: String,
}

/// Turns each mutated expression into a choice, made at run time, between it and its replacement.
pub fn apply(source: &str, mutations: &[Mutation]) -> String {
    let mut insertions = Vec::new();
    for Mutation { name, span, replacement } in mutations {
        let opening = format!("(if crate::is_active({name:?}) {{ {replacement} }} else {{ ");
        insertions.push((span.start, span.len(), opening));
        insertions.push((span.end, 0, " })".to_owned()));
    }
    // From the end, so that offsets stay valid; inner spans first, so that outer ones enclose them.
    insertions.sort_by_key(|&(offset, length, _)| (Reverse(offset), length));
    let mut mutated = source.to_owned();
    for (offset, _, text) in insertions {
        mutated.insert_str(offset, &text);
    }
    mutated
}
