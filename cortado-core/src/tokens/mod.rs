//! Work on raw tokens.

mod groups;
pub mod text;

pub use groups::make_groups_visible;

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
                let message = "this is nested too deeply for a monitor; split it into statements \
                               or functions";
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

/// The error as code. In edition 2015 a path that begins with `::core`, as syn's does, is not found.
pub fn report(error: syn::Error) -> TokenStream {
    let calls = error.into_iter().flat_map(|error| {
        error.into_compile_error().into_iter().skip_while(|it| !is_ident(it, "compile_error"))
    });
    calls.collect()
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

/// A span at the user's tokens, marked as generated so that lints pass over it.
pub fn generated_at(tokens: &impl syn::spanned::Spanned) -> Span {
    Span::mixed_site().located_at(tokens.span())
}

/// Applies `edit` to the trees of each group, innermost first, and then to those of `tokens`. It
/// says whether it has changed them. A group that is left alone keeps the spacing that `stringify!`
/// prints, which no rebuilt one has. Groups that `enter` refuses, given what precedes them, are too.
pub fn edit(
    tokens: TokenStream,
    enter: &impl Fn(&[TokenTree]) -> bool,
    edit: &mut impl FnMut(&mut Vec<TokenTree>) -> bool,
) -> TokenStream {
    edited(tokens.clone(), enter, edit).unwrap_or(tokens)
}

fn edited(
    tokens: TokenStream,
    enter: &impl Fn(&[TokenTree]) -> bool,
    edit: &mut impl FnMut(&mut Vec<TokenTree>) -> bool,
) -> Option<TokenStream> {
    let mut trees: Vec<TokenTree> = tokens.into_iter().collect();
    let mut is_changed = false;
    for index in 0..trees.len() {
        if let TokenTree::Group(group) = &trees[index]
            && enter(&trees[..index])
            && let Some(inner) = edited(group.stream(), enter, edit)
        {
            trees[index] = regroup(group, inner);
            is_changed = true;
        }
    }
    (edit(&mut trees) || is_changed).then(|| trees.into_iter().collect())
}

/// Replaces each identifier for which `replace`, given the tokens after it, has something.
pub fn replace_idents(
    tokens: TokenStream,
    mut replace: impl FnMut(&Ident, &[TokenTree]) -> Option<TokenStream>,
) -> TokenStream {
    edit(tokens, &|_| true, &mut |trees| {
        let mut is_changed = false;
        for index in (0..trees.len()).rev() {
            if let TokenTree::Ident(ident) = &trees[index]
                && let Some(replacement) = replace(ident, &trees[index + 1..])
            {
                trees.splice(index..=index, replacement);
                is_changed = true;
            }
        }
        is_changed
    })
}

pub fn mentions(tokens: &impl quote::ToTokens, name: &str) -> bool {
    idents(tokens.to_token_stream()).iter().any(|ident| ident == name)
}
