//! `cfg` reaches a macro unresolved, and compiling a write out could break a proof. So the macro
//! asks rustc about one condition at a time, by invoking itself under it and under its negation.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};

use crate::standard::macros;
use crate::tokens::{self, is_group, is_punct, text};

/// Each condition costs one level of rustc's limit on macro recursion.
pub const MAX_CONDITIONS: usize = 48;

/// The condition of a `cfg` or `cfg_attr`, and for the latter the attributes it applies.
fn split(attribute: &TokenTree) -> Option<(TokenStream, Option<Vec<TokenStream>>)> {
    let TokenTree::Group(group) = attribute else { return None };
    let mut tokens: Vec<TokenTree> = group.stream().into_iter().collect();
    // A `$meta:meta` fragment comes in an invisible group.
    while let [TokenTree::Group(inner)] = tokens.as_slice() {
        tokens = inner.stream().into_iter().collect();
    }
    let [TokenTree::Ident(name), TokenTree::Group(arguments)] = tokens.as_slice() else {
        return None;
    };
    let name = text::name(name);
    let arguments: Vec<TokenTree> = arguments.stream().into_iter().collect();
    let parts = arguments.split(|token| is_punct(token, ',')).filter(|part| !part.is_empty());
    let mut parts = parts.map(|part| part.iter().cloned().collect::<TokenStream>());
    let condition = parts.next()?;
    if name == "cfg" && !is_never(attribute) {
        Some((condition, None))
    } else {
        (name == "cfg_attr").then(|| (condition, Some(parts.collect())))
    }
}

fn key(condition: &TokenStream) -> String {
    text::of(condition)
}

/// Whether this is the `[cfg(any())]` that [`assume`] leaves for a false condition.
fn is_never(attribute: &TokenTree) -> bool {
    matches!(attribute, TokenTree::Group(it)
        if it.delimiter() == Delimiter::Bracket && key(&it.stream()) == "cfg(any())")
}

/// What an unknown macro is given is its own affair, and counts as unknown code whatever it holds.
fn is_code(before: &[TokenTree]) -> bool {
    const KEYWORDS: &str = "if while match return break in let else mut";
    match before {
        [.., TokenTree::Ident(name), bang] if is_punct(bang, '!') => {
            text::is_among(KEYWORDS, name) || macros::takes_expressions(&name.to_string())
        }
        [.., keyword, _, _] => !tokens::is_ident(keyword, "macro_rules"),
        _ => true,
    }
}

/// Replaces each conditional attribute, outer or inner, by those that `replace` gives, if any.
fn rewrite(
    tokens: TokenStream,
    mut replace: impl FnMut(&TokenStream, Option<&[TokenStream]>) -> Option<Vec<TokenStream>>,
) -> TokenStream {
    tokens::edit(tokens, &is_code, &mut |trees| {
        let mut is_changed = false;
        let mut end = trees.len();
        while let Some(last) = end.checked_sub(1) {
            let start = match &trees[..last] {
                _ if !is_group(&trees[last], Delimiter::Bracket) => None,
                [.., pound] if is_punct(pound, '#') => Some(last - 1),
                [.., pound, bang] if is_punct(pound, '#') && is_punct(bang, '!') => Some(last - 2),
                _ => None,
            };
            end = start.unwrap_or(last);
            if let Some(start) = start
                && let Some((condition, applied)) = split(&trees[last])
                && let Some(attributes) = replace(&condition, applied.as_deref())
            {
                let sign: TokenStream = trees[start..last].iter().cloned().collect();
                trees.splice(start..=last, quote!(#(#sign [#attributes])*));
                is_changed = true;
            }
        }
        is_changed
    })
}

/// The distinct conditions that are still open.
pub fn conditions(tokens: &TokenStream) -> Vec<TokenStream> {
    let mut found: Vec<TokenStream> = Vec::new();
    rewrite(tokens.clone(), |condition, _| {
        if found.iter().all(|known| key(known) != key(condition)) {
            found.push(condition.clone());
        }
        None
    });
    found
}

/// The tokens, given that `condition` has `value`.
pub fn assume(tokens: &TokenStream, condition: &TokenStream, value: bool) -> TokenStream {
    let wanted = key(condition);
    rewrite(tokens.clone(), |condition, applied| {
        (key(condition) == wanted).then(|| match (applied, value) {
            (Some(applied), true) => applied.to_vec(),
            (None, false) => vec![quote!(cfg(any()))],
            _ => Vec::new(),
        })
    })
}

/// Removes whatever stands under `cfg(any())`, which [`assume`] leaves for a false condition.
pub struct Strip;

/// Whether `node` has that attribute in front of it, or at the top of the block that it ends with.
pub fn is_off(node: &impl ToTokens) -> bool {
    let starts_off = |trees: &[TokenTree]| {
        let is_sign = |it: &TokenTree| is_punct(it, '#') || is_punct(it, '!');
        let mut attributes =
            trees.split_inclusive(|it| !is_sign(it)).take_while(|it| is_punct(&it[0], '#'));
        attributes.any(|it| it.last().is_some_and(is_never))
    };
    let trees: Vec<TokenTree> = node.to_token_stream().into_iter().collect();
    let inner: Vec<TokenTree> = match trees.iter().rfind(|it| !is_punct(it, ';')) {
        Some(TokenTree::Group(block)) if block.delimiter() == Delimiter::Brace => {
            block.stream().into_iter().collect()
        }
        _ => Vec::new(),
    };
    starts_off(&trees) || inner.get(1).is_some_and(|it| is_punct(it, '!')) && starts_off(&inner)
}

fn strip<T: ToTokens, P: Default>(list: &mut Punctuated<T, P>) {
    if list.iter().any(is_off) {
        *list = std::mem::take(list).into_iter().filter(|node| !is_off(node)).collect();
    }
}

impl VisitMut for Strip {
    fn visit_fields_named_mut(&mut self, fields: &mut syn::FieldsNamed) {
        strip(&mut fields.named);
    }

    fn visit_item_impl_mut(&mut self, block: &mut syn::ItemImpl) {
        block.items.retain(|item| !is_off(item));
        visit_mut::visit_item_impl_mut(self, block);
    }

    fn visit_generics_mut(&mut self, generics: &mut syn::Generics) {
        strip(&mut generics.params);
    }

    fn visit_signature_mut(&mut self, signature: &mut syn::Signature) {
        strip(&mut signature.inputs);
        strip(&mut signature.generics.params);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.stmts.retain(|statement| !is_off(statement));
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_pat_struct_mut(&mut self, pattern: &mut syn::PatStruct) {
        strip(&mut pattern.fields);
        visit_mut::visit_pat_struct_mut(self, pattern);
    }

    fn visit_expr_mut(&mut self, expr: &mut syn::Expr) {
        match expr {
            syn::Expr::Array(array) => strip(&mut array.elems),
            syn::Expr::Call(call) => strip(&mut call.args),
            syn::Expr::Closure(closure) => strip(&mut closure.inputs),
            syn::Expr::Match(choice) => choice.arms.retain(|arm| !is_off(arm)),
            syn::Expr::MethodCall(call) => strip(&mut call.args),
            syn::Expr::Struct(literal) => strip(&mut literal.fields),
            syn::Expr::Tuple(tuple) => strip(&mut tuple.elems),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
