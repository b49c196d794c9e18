//! Work on raw tokens.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};

/// How deep groups may nest.
const MAX_NESTING: usize = 64;
/// How many operators may lead up to one place without a break. Parsing and every later stage recurse
/// about once for each.
const MAX_CHAIN: usize = 800;

/// Refuses input that could overflow the compiler's stack.
pub fn check_depth(tokens: TokenStream) -> syn::Result<()> {
    let mut stack = vec![(tokens, 0, 0)];
    while let Some((tokens, nesting, base)) = stack.pop() {
        let mut chain = base;
        let mut after_block = false;
        for token in tokens {
            let breaks = match &token {
                TokenTree::Punct(punct) => matches!(punct.as_char(), ';' | ',' | '#'),
                TokenTree::Ident(ident) => after_block && ident != "else" && ident != "as",
                _ => after_block,
            };
            let nests = match &token {
                TokenTree::Ident(ident) => {
                    ["else", "as", "return", "break", "if", "match", "while"]
                        .iter()
                        .any(|it| ident == it)
                }
                other => !matches!(other, TokenTree::Literal(_)),
            };
            chain = if breaks { base } else { chain } + usize::from(nests && !breaks);
            if chain > MAX_CHAIN || nesting > MAX_NESTING {
                let message = "this is nested too deeply for a monitor; split it into statements or functions";
                return Err(syn::Error::new(token.span(), message));
            }
            after_block = is_group(&token, Delimiter::Brace);
            if let TokenTree::Group(group) = token {
                stack.push((group.stream(), nesting + 1, chain));
            }
        }
    }
    Ok(())
}

pub fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}

pub fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

pub fn is_ident(token: &TokenTree, name: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == name)
}

/// A group like `like`, around other tokens.
pub fn regroup(like: &Group, tokens: TokenStream) -> TokenTree {
    let mut group = Group::new(like.delimiter(), tokens);
    group.set_span(like.span());
    group.into()
}

/// Every identifier, at any depth. Those inside format strings are not tokens, and are left out.
pub fn idents(tokens: TokenStream) -> Vec<Ident> {
    let nested = tokens.into_iter().flat_map(|token| match token {
        TokenTree::Ident(ident) => vec![ident],
        TokenTree::Group(group) => idents(group.stream()),
        _ => Vec::new(),
    });
    nested.collect()
}

/// Whether two identifiers of one spelling name the same local, or `None` if the compiler does not
/// let on. `macro_rules!` hygiene can tell them apart, and shows only in a span's `Debug` form.
pub fn same_hygiene(a: Span, b: Span) -> Option<bool> {
    let agree = |a: Span, b: Span| format!("{a:?}") == format!("{:?}", a.resolved_at(b));
    let shows = !agree(Span::call_site(), Span::mixed_site());
    // Outside the compiler, spans carry no hygiene at all.
    let outside = format!("{a:?}") == "Span" || format!("{a:?}").starts_with("bytes(");
    (shows || outside).then(|| agree(a, b))
}
