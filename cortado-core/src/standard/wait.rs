//! The arguments of `waituntil!` and `unlocked!`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Expr, Token};

use crate::ir::WaitId;

pub struct Wait {
    /// Given once the body has been normalized.
    pub id: Option<WaitId>,
    pub guard: Expr,
    /// `timeout` or `deadline`, and its value.
    pub limit: Option<(Ident, Expr)>,
    /// For a `fair` wait, the name of its line, if that has one.
    pub fair: Option<Option<Ident>>,
    /// It has the number after the wait's.
    pub on_cancel: Option<Expr>,
}

const USAGE: &str = "expected `waituntil!(guard)`, perhaps with a limit (`timeout = duration` or \
                     `deadline = instant`), an order (`fair` or `fair = name`) and `on_cancel = \
                     expression`";

/// The `@3` that normalizing puts first.
fn number(input: ParseStream<'_>) -> syn::Result<Option<WaitId>> {
    let sign = input.parse::<Option<Token![@]>>()?;
    sign.map(|_| Ok(WaitId(input.parse::<syn::LitInt>()?.base10_parse()?))).transpose()
}

impl Parse for Wait {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        Self::arguments(input).map_err(|error| syn::Error::new(error.span(), USAGE))
    }
}

impl Wait {
    pub fn cancel_id(&self) -> Option<WaitId> {
        self.on_cancel.as_ref().and(self.id).map(|id| WaitId(id.0 + 1))
    }

    /// The expressions besides the guard.
    pub fn options(&self) -> impl Iterator<Item = &Expr> {
        self.limit.iter().map(|(_, limit)| limit).chain(&self.on_cancel)
    }

    /// The operands of the guard's `&&`, if any of them is a `let`.
    pub fn chain(&self) -> Option<Vec<&Expr>> {
        let (mut links, mut rest) = (Vec::new(), &self.guard);
        while let Expr::Binary(syn::ExprBinary { left, op: syn::BinOp::And(_), right, .. }) = rest {
            links.insert(0, &**right);
            rest = left;
        }
        links.insert(0, rest);
        links.iter().any(|it| matches!(it, Expr::Let(_))).then_some(links)
    }

    fn arguments(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut wait = Self {
            id: number(input)?,
            guard: input.parse()?,
            limit: None,
            fair: None,
            on_cancel: None,
        };
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            let name: Ident = input.parse()?;
            if name == "fair" && wait.fair.is_none() {
                let is_named = input.parse::<Option<Token![=]>>()?.is_some();
                wait.fair = Some(is_named.then(|| input.parse()).transpose()?);
            } else if (name == "timeout" || name == "deadline") && wait.limit.is_none() {
                input.parse::<Token![=]>()?;
                wait.limit = Some((name, input.parse()?));
            } else if name == "on_cancel" && wait.on_cancel.is_none() {
                input.parse::<Token![=]>()?;
                wait.on_cancel = Some(input.parse()?);
            } else {
                return Err(syn::Error::new(name.span(), USAGE));
            }
        }
        if input.is_empty() { Ok(wait) } else { Err(input.error(USAGE)) }
    }
}

impl ToTokens for Wait {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let id = self.id.iter().map(|id| proc_macro2::Literal::usize_unsuffixed(id.0));
        let limit = self.limit.iter().map(|(name, value)| quote!(, #name = #value));
        let fair = self.fair.iter().map(|name| {
            let name = name.iter();
            quote!(, fair #(= #name)*)
        });
        let (guard, on_cancel) = (&self.guard, self.on_cancel.iter());
        tokens.extend(quote!(#(@#id)* #guard #(#limit)* #(#fair)* #(, on_cancel = #on_cancel)*));
    }
}

/// To the analysis it is two waits whose guards are `true`, with a region between them that uses no
/// field.
pub struct Unlocked {
    /// That of the first; the second has the next.
    pub id: Option<WaitId>,
    /// Whether normalizing has put it around an `.await`.
    pub is_await: bool,
    pub body: Expr,
}

impl Unlocked {
    pub fn ids(&self) -> Option<[WaitId; 2]> {
        self.id.map(|id| [id, WaitId(id.0 + 1)])
    }
}

impl Parse for Unlocked {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (id, is_await, span) =
            (number(input)?, input.parse::<Option<Token![await]>>()?.is_some(), input.span());
        let ahead = input.fork();
        if let Ok(body) = ahead.parse::<Expr>()
            && ahead.parse::<Option<Token![,]>>().is_ok()
            && ahead.is_empty()
        {
            input.parse::<TokenStream>()?;
            return Ok(Self { id, is_await, body });
        }
        let stmts = syn::Block::parse_within(input)?;
        let block = syn::Block {
            brace_token: syn::token::Brace(Span::mixed_site().located_at(span)),
            stmts,
        };
        Ok(Self {
            id,
            is_await,
            body: Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block }),
        })
    }
}

impl ToTokens for Unlocked {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (id, body) =
            (self.id.iter().map(|id| proc_macro2::Literal::usize_unsuffixed(id.0)), &self.body);
        let keyword = self.is_await.then(<Token![await]>::default);
        tokens.extend(quote!(#(@#id)* #keyword #body));
    }
}
