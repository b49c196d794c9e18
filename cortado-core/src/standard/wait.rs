//! The arguments of `waituntil!`.

use proc_macro2::{Ident, TokenStream};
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
}

const USAGE: &str = "expected `waituntil!(guard)`, perhaps with a limit (`timeout = duration` or \
                     `deadline = instant`) and an order (`fair` or `fair = name`)";

impl Parse for Wait {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        Self::arguments(input).map_err(|error| syn::Error::new(error.span(), USAGE))
    }
}

impl Wait {
    fn arguments(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut id = None;
        if input.parse::<Option<Token![@]>>()?.is_some() {
            id = Some(WaitId(input.parse::<syn::LitInt>()?.base10_parse()?));
        }
        let mut wait = Self { id, guard: input.parse()?, limit: None, fair: None };
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            let name: Ident = input.parse()?;
            if name == "fair" && wait.fair.is_none() {
                let is_named = input.parse::<Option<Token![=]>>()?.is_some();
                wait.fair = Some(is_named.then(|| input.parse()).transpose()?);
            } else if (name == "timeout" || name == "deadline") && wait.limit.is_none() {
                input.parse::<Token![=]>()?;
                wait.limit = Some((name, input.parse()?));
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
        let guard = &self.guard;
        tokens.extend(quote!(#(@#id)* #guard #(#limit)* #(#fair)*));
    }
}
