//! The order of a guard's operands.

use std::mem;

use syn::{BinOp, Expr, UnOp};

use crate::access::unparenthesized;
use crate::ir::Type;
use crate::standard::types::Shape;
use crate::syntax::Monitor;

/// Turns `!self.items.is_empty() || self.is_closed` round, which neither operand can notice. Then no pop
/// follows a look that found the queue empty, which a push could overtake, so its ends can be apart.
pub fn ask_flag_first(monitor: &Monitor, mut guard: &mut Expr) {
    let shape = |expr: &Expr| {
        let place = monitor.place(expr).filter(|it| it.path.is_empty())?;
        Some(monitor.field(place.field).shape)
    };
    let is_flag = |expr: &Expr| shape(without_not(expr)) == Some(Shape::Scalar(Type::Bool));
    let counts = |expr: &Expr| {
        matches!(expr, Expr::MethodCall(call) if call.args.is_empty()
            && (call.method == "is_empty" || call.method == "len")
            && shape(&call.receiver) == Some(Shape::Collection))
    };
    let asks_length = |expr: &Expr| match without_not(expr) {
        Expr::Binary(it) if matches!(it.op, BinOp::Gt(_) | BinOp::Ge(_) | BinOp::Ne(_)) => {
            counts(&it.left) && matches!(*it.right, Expr::Lit(_))
        }
        other => counts(other),
    };
    while let Expr::Paren(inner) = guard {
        guard = &mut inner.expr;
    }
    if let Expr::Binary(either @ syn::ExprBinary { op: BinOp::Or(_), .. }) = guard
        && asks_length(&either.left)
        && is_flag(&either.right)
    {
        mem::swap(&mut either.left, &mut either.right);
    }
}

fn without_not(expr: &Expr) -> &Expr {
    match unparenthesized(expr) {
        Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }) => unparenthesized(expr),
        other => other,
    }
}
