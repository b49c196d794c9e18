//! Macro calls in bodies: `waituntil!`, those of std and the logging crates, and all others.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Expr, Token};

pub use super::wait::{Unlocked, Wait};
use crate::tokens::text::is_among;
use crate::tokens::{is_group, is_ident, is_punct, regroup};

#[expect(clippy::large_enum_variant, reason = "matched at once, and never stored")]
pub enum Macro {
    Wait(syn::Result<Wait>),
    Unlocked(syn::Result<Unlocked>),
    /// Its arguments are ordinary expressions, which it evaluates at most once.
    Known(Known, Vec<Argument>),
    /// It may do anything with its tokens, and may leave the function or a loop.
    Unknown(Vec<Piece>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Known {
    Assert,
    /// `assert_eq!` if true, `assert_ne!` if false.
    AssertEqual(bool),
    /// `debug_assert!` and its kin, which a build may leave out.
    DebugAssert,
    Panic,
    Vec,
    Format,
    /// Printing and logging.
    Output,
}

impl Known {
    fn named(name: &str) -> Option<Self> {
        const OUTPUT: &str = "print println eprint eprintln trace debug info warn error log event \
            span trace_span debug_span info_span warn_span error_span";
        Some(match name {
            "assert" => Self::Assert,
            "assert_eq" | "assert_ne" => Self::AssertEqual(name == "assert_eq"),
            "debug_assert" | "debug_assert_eq" | "debug_assert_ne" => Self::DebugAssert,
            "panic" | "unreachable" | "todo" | "unimplemented" => Self::Panic,
            "vec" => Self::Vec,
            "format" | "format_args" | "cfg" => Self::Format,
            _ => return is_among(OUTPUT, name).then_some(Self::Output),
        })
    }

    /// Whether proofs rest on its meaning, so that it is emitted by its path in std.
    pub fn is_modelled(self) -> bool {
        !matches!(self, Self::Format | Self::Output)
    }
}

/// `name = ?value,` as tokens before, an expression, and tokens after.
pub struct Argument {
    pub before: TokenStream,
    pub value: Expr,
    pub after: Option<TokenTree>,
}

pub enum Piece {
    Token(TokenTree),
    Group(Group, Vec<Piece>),
    /// `self.name`, with no call after it.
    Member {
        receiver: Ident,
        name: Ident,
    },
    /// `self.name::<generics>(arguments)`.
    Call {
        receiver: Ident,
        name: Ident,
        generics: TokenStream,
        arguments: Vec<Piece>,
    },
}

impl ToTokens for Argument {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { before, value, after } = self;
        tokens.extend(quote!(#before #value #after));
    }
}

/// The macro's name, if it is written bare or under one of `crates`.
pub fn name_under(call: &syn::Macro, crates: &[&str]) -> Option<String> {
    let root = &call.path.segments.first()?.ident;
    let fits = call.path.segments.len() == 1 || crates.iter().any(|name| root == name);
    fits.then(|| call.path.segments.last().map(|last| last.ident.to_string()))?
}

impl Macro {
    pub fn of(call: &syn::Macro) -> Self {
        if call.path.segments.last().is_some_and(|last| last.ident == "waituntil") {
            return Self::Wait(call.parse_body());
        }
        if call.path.segments.last().is_some_and(|last| last.ident == "unlocked") {
            return Self::Unlocked(call.parse_body());
        }
        let known = name_under(call, CRATES).and_then(|name| Known::named(&name));
        match known.and_then(|known| Some((known, arguments(call.tokens.clone(), known)?))) {
            Some((known, arguments)) if known.is_modelled() || formats(call, &arguments) => {
                Self::Known(known, arguments)
            }
            _ => Self::Unknown(pieces(call.tokens.clone())),
        }
    }
}

/// Applies `edit` to each expression among the arguments of a macro that is known.
pub fn edit_expressions(call: &mut syn::Macro, mut edit: impl FnMut(&mut Expr)) {
    match Macro::of(call) {
        Macro::Wait(Ok(mut wait)) => {
            let limit = wait.limit.iter_mut().map(|(_, limit)| limit);
            limit.chain([&mut wait.guard]).chain(&mut wait.on_cancel).for_each(edit);
            call.tokens = wait.into_token_stream();
        }
        Macro::Unlocked(Ok(mut unlocked)) => {
            edit(&mut unlocked.body);
            call.tokens = unlocked.into_token_stream();
        }
        Macro::Known(_, mut arguments) => {
            arguments.iter_mut().for_each(|it| edit(&mut it.value));
            call.tokens = quote!(#(#arguments)*);
        }
        _ => {}
    }
}

const CRATES: &[&str] = &["std", "core", "alloc", "log", "tracing"];

/// Whether a macro that is named like a formatting one is also called like one.
fn formats(call: &syn::Macro, arguments: &[Argument]) -> bool {
    let is_format = |it: &Argument| is_string(&it.value) || !it.before.is_empty();
    call.path.segments.len() > 1
        || call.path.is_ident("cfg")
        || arguments.is_empty()
        || arguments.iter().any(is_format)
}

fn is_string(expr: &Expr) -> bool {
    matches!(expr, Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(_), .. }))
}

/// Whether `call` is `write!` or `writeln!`. It may write any field that it names, but no other.
pub fn is_write(call: &syn::Macro) -> bool {
    name_under(call, CRATES).is_some_and(|name| is_among("write writeln", &*name))
        && arguments(call.tokens.clone(), Known::Format)
            .is_some_and(|arguments| arguments.get(1).is_none_or(|it| is_string(&it.value)))
}

/// Whether the token is a format string with `{self}` in it.
pub fn captures_self(token: &TokenTree) -> bool {
    let text =
        if let TokenTree::Literal(literal) = token { literal.to_string() } else { return false };
    let text = text.replace("{{", "");
    text.contains("{self}") || text.contains("{self:")
}

/// Whether the macro is one of those that await futures without the word `await`.
pub fn is_combinator(call: &syn::Macro) -> bool {
    call.path
        .segments
        .last()
        .is_some_and(|last| is_among("select select_biased join try_join", &last.ident))
}

/// Whether the tokens have an `.await` outside any `async` block, after pieces that are `accepted`.
pub fn awaits(pieces: &[Piece], accepted: &impl Fn(Option<&Piece>) -> bool) -> bool {
    let is_word = |at: Option<usize>, word: &str| matches!(at.map(|at| &pieces[at]), Some(Piece::Token(it)) if is_ident(it, word));
    pieces.iter().enumerate().any(|(at, piece)| match piece {
        Piece::Token(token) => {
            is_ident(token, "await") && accepted(at.checked_sub(2).map(|at| &pieces[at]))
        }
        Piece::Group(_, inner) | Piece::Call { arguments: inner, .. } => {
            !is_word(at.checked_sub(1 + usize::from(is_word(at.checked_sub(1), "move"))), "async")
                && awaits(inner, accepted)
        }
        Piece::Member { .. } => false,
    })
}

/// Whether a macro of this name takes ordinary expressions.
pub fn takes_expressions(name: &str) -> bool {
    Known::named(name).is_some() || is_among("waituntil unlocked matches write writeln", name)
}

/// Whether a macro of this name is always taken for std's.
pub fn is_reserved(name: &str) -> bool {
    Known::named(name).is_some_and(Known::is_modelled) || is_among("matches unlocked", name)
}

fn arguments(tokens: TokenStream, known: Known) -> Option<Vec<Argument>> {
    let parser = |input: ParseStream<'_>| {
        let mut arguments = Vec::new();
        while !input.is_empty() {
            let labelled = known != Known::Vec && (!arguments.is_empty() || !known.is_modelled());
            let before = if labelled { label(input)? } else { TokenStream::new() };
            let value = input.parse()?;
            if !input.is_empty() && !input.peek(Token![,]) && !input.peek(Token![;]) {
                return Err(input.error("not an argument list"));
            }
            arguments.push(Argument { before, value, after: input.parse()? });
        }
        Ok(arguments)
    };
    syn::parse::Parser::parse2(parser, tokens).ok()
}

/// Takes `name =`, `dotted.name:? =` or `target:`, and then any `?` or `%`.
fn label(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let ahead = input.fork();
    let mut length = 0;
    let mut taken = 0;
    while let Some(token) = ahead.parse::<Option<TokenTree>>()? {
        length += 1;
        let joint =
            matches!(&token, TokenTree::Punct(p) if p.spacing() == proc_macro2::Spacing::Joint);
        if is_punct(&token, '=') && !(joint && ahead.peek(Token![=])) {
            taken = length;
            break;
        } else if is_punct(&token, ':') && length == 2 && !(joint && ahead.peek(Token![:])) {
            taken = length;
        } else if !matches!(token, TokenTree::Ident(_) | TokenTree::Literal(_))
            && !".?%".chars().any(|character| is_punct(&token, character))
        {
            break;
        }
    }
    let mut label = TokenStream::new();
    for _ in 0..taken {
        label.extend([input.parse::<TokenTree>()?]);
    }
    if input.peek(Token![?]) || input.peek(Token![%]) {
        label.extend([input.parse::<TokenTree>()?]);
    }
    Ok(label)
}

pub fn pieces(tokens: TokenStream) -> Vec<Piece> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut rest = tokens.as_slice();
    let mut found = Vec::new();
    while let [first, others @ ..] = rest {
        rest = others;
        found.push(match (first, others) {
            (TokenTree::Ident(receiver), [dot, TokenTree::Ident(name), after @ ..])
                if is_ident(first, "self") && is_punct(dot, '.') =>
            {
                let receiver = receiver.clone();
                let name = name.clone();
                let has_generics =
                    matches!(after, [a, b, ..] if is_punct(a, ':') && is_punct(b, ':'));
                let call = after.iter().position(|token| is_group(token, Delimiter::Parenthesis));
                match call.filter(|&at| at == 0 || has_generics).map(|at| (at, &after[at])) {
                    Some((at, TokenTree::Group(list))) => {
                        rest = &after[at + 1..];
                        let generics = after[..at].iter().cloned().collect();
                        Piece::Call { receiver, name, generics, arguments: pieces(list.stream()) }
                    }
                    _ => {
                        rest = after;
                        Piece::Member { receiver, name }
                    }
                }
            }
            _ => match first {
                TokenTree::Group(group) => Piece::Group(group.clone(), pieces(group.stream())),
                token => Piece::Token(token.clone()),
            },
        });
    }
    found
}

/// Puts pieces together again. `replace` is offered each piece with its call arguments, if any,
/// already joined.
pub fn join(
    pieces: &[Piece],
    replace: &mut impl FnMut(&Piece, &TokenStream) -> Option<TokenStream>,
) -> TokenStream {
    let joined = pieces.iter().map(|piece| match piece {
        Piece::Token(token) => token.clone().into(),
        Piece::Group(like, inner) => regroup(like, join(inner, replace)).into(),
        Piece::Member { receiver, name } => {
            replace(piece, &TokenStream::new()).unwrap_or_else(|| quote!(#receiver.#name))
        }
        Piece::Call { receiver, name, generics, arguments } => {
            let arguments = join(arguments, replace);
            replace(piece, &arguments)
                .unwrap_or_else(|| quote!(#receiver.#name #generics(#arguments)))
        }
    });
    joined.collect()
}
