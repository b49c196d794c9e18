//! `#[allow(cortado_name)]`, which rustc does not know. It refuses `cortado::name` before any macro
//! runs, unless that is in a `cfg_attr` or comes out of a macro; there it is taken too.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;

use crate::tokens::{self, is_group, is_ident, is_punct, text};

pub fn allows(code: &impl ToTokens, lint: &str) -> bool {
    let text = text::of(code);
    ["_", "::"].iter().any(|joint| text.contains(&format!("cortado{joint}{lint}")))
}

/// The code without any such lint.
pub fn strip(code: TokenStream) -> TokenStream {
    tokens::edit(code, &|_| true, &mut |trees| {
        let [level, TokenTree::Group(list)] = &trees[..] else { return false };
        let lints: Vec<TokenTree> = list.stream().into_iter().collect();
        let is_ours = |lint: &&[TokenTree]| lint[0].to_string().starts_with("cortado");
        let all = || lints.split_inclusive(|it| is_punct(it, ','));
        let applies = (is_ident(level, "allow") || is_ident(level, "expect"))
            && is_group(&trees[1], Delimiter::Parenthesis)
            && all().any(|it| is_ours(&it));
        if applies {
            // An empty list would be reported as unused, so a lint that is off anyway takes their place.
            let others = all().filter(|it| !is_ours(it)).flatten();
            *trees = Vec::from_iter(quote::quote!(allow(variant_size_differences, #(#others)*)));
        }
        applies
    })
}
