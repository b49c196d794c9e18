//! `cfg` reaches a macro unresolved, and compiling a write out could break a proof. So the macro
//! asks rustc about one condition at a time, by invoking itself under it and under its negation.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};

use super::tokens::{is_group, is_ident, is_punct, regroup};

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
    let [name, TokenTree::Group(arguments)] = tokens.as_slice() else { return None };
    let arguments: Vec<TokenTree> = arguments.stream().into_iter().collect();
    let parts = arguments.split(|token| is_punct(token, ',')).filter(|part| !part.is_empty());
    let mut parts = parts.map(|part| part.iter().cloned().collect::<TokenStream>());
    let condition = parts.next()?;
    if is_ident(name, "cfg") && key(&condition) != "any()" {
        Some((condition, None))
    } else {
        is_ident(name, "cfg_attr").then(|| (condition, Some(parts.collect())))
    }
}

fn key(condition: &TokenStream) -> String {
    super::text::of(condition)
}

/// Rewrites each conditional outer attribute by `replace`, or keeps it where that gives `None`.
fn rewrite(
    tokens: TokenStream,
    replace: &mut impl FnMut(&TokenStream, Option<&[TokenStream]>) -> Option<TokenStream>,
) -> TokenStream {
    let mut output = TokenStream::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let attribute = tokens
            .peek()
            .filter(|next| is_punct(&token, '#') && is_group(next, Delimiter::Bracket));
        let replacement = attribute
            .and_then(split)
            .and_then(|(condition, applied)| replace(&condition, applied.as_deref()));
        match (replacement, token) {
            (Some(replacement), _) => {
                tokens.next();
                output.extend(replacement);
            }
            (None, TokenTree::Group(group)) => {
                output.extend([regroup(&group, rewrite(group.stream(), replace))]);
            }
            (None, token) => output.extend([token]),
        }
    }
    output
}

/// The distinct conditions that are still open.
pub fn conditions(tokens: &TokenStream) -> Vec<TokenStream> {
    let mut found: Vec<TokenStream> = Vec::new();
    rewrite(tokens.clone(), &mut |condition, _| {
        // A `$` belongs to a local `macro_rules!`, whose body counts as unknown code.
        let is_open = !key(condition).contains('$');
        if is_open && found.iter().all(|known| key(known) != key(condition)) {
            found.push(condition.clone());
        }
        None
    });
    found
}

/// The tokens, given that `condition` has `value`.
pub fn assume(tokens: &TokenStream, condition: &TokenStream, value: bool) -> TokenStream {
    let wanted = key(condition);
    rewrite(tokens.clone(), &mut |condition, applied| {
        (key(condition) == wanted).then(|| match (applied, value) {
            (Some(applied), true) => quote!(#(#[#applied])*),
            (None, false) => quote!(#[cfg(any())]),
            _ => TokenStream::new(),
        })
    })
}

/// Removes whatever stands under `cfg(any())`, which [`assume`] leaves for a false condition.
pub struct Strip;

pub fn is_off(node: &impl ToTokens) -> bool {
    let mut tokens = node.to_token_stream().into_iter();
    while let (Some(pound), Some(TokenTree::Group(attribute))) = (tokens.next(), tokens.next()) {
        if !is_punct(&pound, '#') {
            break;
        }
        if key(&attribute.stream()) == "cfg(any())" {
            return true;
        }
    }
    false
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
