//! Closures that std calls at once, in a known way, written out as branches and loops. Left as
//! closures, their writes could not be modelled.

use quote::quote_spanned;
use syn::visit::Visit;
use syn::{BinOp, Expr, ExprClosure, ExprMethodCall, Type, UnOp};

use super::normalize::generated_at;
use super::types::{self, Container};
use super::uses::{Effect, unparenthesized};
use super::{Monitor, text};

/// The one argument of `call`, if it is a plain closure that may write and means the same in line.
fn writing_closure<'c>(
    monitor: &Monitor,
    call: &'c ExprMethodCall,
    method: &str,
) -> Option<&'c ExprClosure> {
    let Some(Expr::Closure(closure)) =
        call.args.first().filter(|_| call.method == method && call.args.len() == 1)
    else {
        return None;
    };
    let usage = monitor.scan(&closure.body);
    let may_write =
        !usage.calls.is_empty() || usage.effects.values().any(|effect| *effect == Effect::Write);
    let body = text::of(&closure.body);
    let may_jump = ["return", "?", "!"].iter().any(|token| body.contains(token));
    let is_plain = closure.capture.is_none()
        && closure.asyncness.is_none()
        && matches!(closure.output, syn::ReturnType::Default);
    (may_write && is_plain && !may_jump && call.turbofish.is_none()).then_some(closure)
}

/// `(a < b).then(|| body)` as an `if`.
pub fn as_branch(monitor: &Monitor, call: &ExprMethodCall) -> Option<Expr> {
    let body =
        &writing_closure(monitor, call, "then").filter(|closure| closure.inputs.is_empty())?.body;
    let condition = unparenthesized(&call.receiver);
    let is_bool = match condition {
        Expr::Binary(it) => matches!(
            it.op,
            BinOp::Eq(_)
                | BinOp::Ne(_)
                | BinOp::Lt(_)
                | BinOp::Le(_)
                | BinOp::Gt(_)
                | BinOp::Ge(_)
                | BinOp::And(_)
                | BinOp::Or(_)
        ),
        Expr::Unary(it) => {
            matches!(it.op, UnOp::Not(_)) && text::of(&it.expr).ends_with(".is_empty()")
        }
        _ => false,
    };
    let branch = quote_spanned! {generated_at(&call.method)=>
        (if (#condition) { ::core::option::Option::Some(#body) } else { ::core::option::Option::None })
    };
    // A closure that is not called still drops the locals that it has taken.
    let mut locals = NamesLocal(false);
    locals.visit_expr(body);
    syn::parse2(branch).ok().filter(|_| is_bool && !locals.0)
}

/// `(a..b).map(|i| body).collect()` as a `for`, if it makes a `Vec`, which takes every item.
/// `expected` is the type that the expression is written to have.
pub fn as_loop(monitor: &Monitor, expr: &Expr, expected: Option<&Type>) -> Option<Expr> {
    let Expr::MethodCall(collect) = expr else { return None };
    let Expr::MethodCall(map) = &*collect.receiver else { return None };
    let target = match collect.turbofish.as_ref().and_then(|it| it.args.first()) {
        Some(syn::GenericArgument::Type(ty)) => ty,
        _ => expected?,
    };
    let applies = collect.method == "collect"
        && matches!(types::slot_type(target), Some((Container::Vec, _)))
        && matches!(
            unparenthesized(&map.receiver),
            Expr::Range(syn::ExprRange { start: Some(_), end: Some(_), .. })
        );
    let closure = writing_closure(monitor, map, "map")
        .filter(|closure| applies && closure.inputs.len() == 1)?;
    let (pattern, range, body) =
        (&closure.inputs[0], unparenthesized(&map.receiver), &closure.body);
    let target = match text::of(target).contains("impl ") {
        true => None,
        false => Some(quote::quote!(: #target)),
    };
    syn::parse2(quote_spanned! {generated_at(&collect.method)=> ({
        let mut items #target = ::std::vec::Vec::new();
        for #pattern in (#range) {
            items.push(#body);
        }
        items
    })})
    .ok()
}

struct NamesLocal(bool);

impl Visit<'_> for NamesLocal {
    fn visit_expr_path(&mut self, expr: &syn::ExprPath) {
        self.0 |= expr
            .path
            .get_ident()
            .is_some_and(|it| it != "self" && !it.to_string().starts_with(char::is_uppercase));
    }
}
