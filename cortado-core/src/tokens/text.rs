//! Source text for reports and names.

use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;

const KEYWORDS: &[&str] =
    &["if", "while", "match", "return", "in", "let", "else", "mut", "break", "move", "for", "as"];

const OPERATORS: &str =
    "&& || == != <= >= << >> <<= >>= += -= *= /= %= ^= &= |= :: .. ... ..= -> =>";

pub fn name(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// Whether `name` is one of the words in `names`.
pub fn is_among(names: &str, name: &(impl PartialEq<str> + ?Sized)) -> bool {
    names.split_whitespace().any(|listed| name == listed)
}

/// Tokens on one line, spaced much as rustfmt would.
pub fn of(tokens: impl ToTokens) -> String {
    let mut text = String::new();
    write(tokens.into_token_stream(), false, &mut text);
    text
}

/// Like [`of`], with blocks left out and cut to a length that suits a report.
pub fn outline(tokens: impl ToTokens) -> String {
    const LONGEST: usize = 72;
    let mut text = String::new();
    write(tokens.into_token_stream(), true, &mut text);
    let text = text.trim_end_matches([';', ',']).replace(char::is_control, " ");
    match text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}

fn write(tokens: TokenStream, elide_blocks: bool, text: &mut String) {
    // Whether the last token ends an operand, and whether the next token follows it closely.
    let (mut operand, mut glued) = (false, true);
    let mut in_parameters = false;
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let (piece, close_before, close_after) = match &token {
            TokenTree::Punct(punct) => {
                let mut symbol = punct.to_string();
                let mut joint = punct.spacing() == Spacing::Joint;
                while let Some(TokenTree::Punct(next)) = tokens.peek().filter(|_| joint)
                    && is_among(OPERATORS, format!("{symbol}{next}").as_str())
                {
                    symbol.push(next.as_char());
                    joint = next.spacing() == Spacing::Joint;
                    tokens.next();
                }
                let (before, after) = match symbol.as_str() {
                    "." | "::" | ".." | "..=" => (operand, true),
                    "," | ";" | ":" | "?" => (true, false),
                    "!" => (operand, true),
                    "|" if in_parameters || !operand => {
                        in_parameters = !in_parameters;
                        (!in_parameters, in_parameters)
                    }
                    "'" | "#" => (false, true),
                    "&" | "*" | "-" => (false, !operand),
                    _ => (false, false),
                };
                (symbol, before, after)
            }
            TokenTree::Group(group) if elide_blocks && group.delimiter() == Delimiter::Brace => {
                ("{ … }".to_owned(), false, false)
            }
            TokenTree::Group(group) => {
                let mut inner = String::new();
                write(group.stream(), elide_blocks, &mut inner);
                match group.delimiter() {
                    Delimiter::Parenthesis => (format!("({inner})"), operand, false),
                    Delimiter::Bracket => (format!("[{inner}]"), operand, false),
                    Delimiter::Brace => (format!("{{ {inner} }}"), false, false),
                    Delimiter::None => (inner, false, false),
                }
            }
            other => (other.to_string(), false, false),
        };
        if !glued && !close_before {
            text.push(' ');
        }
        operand =
            piece == "?" || !(matches!(token, TokenTree::Punct(_)) || KEYWORDS.contains(&&*piece));
        glued = close_after;
        text.push_str(&piece);
    }
}
