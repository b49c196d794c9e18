//! The futures that an operation makes within a region, and awaits after it.

use syn::Expr;
use syn::visit::{self, Visit};

use super::{How, unparenthesized};
use crate::ir::FieldId;
use crate::standard::macros::{Macro, Unlocked};
use crate::syntax::Monitor;

/// The future, if `choice` is what normalizing has made of an `.await`.
pub fn operand(choice: &syn::ExprMatch) -> Option<&Expr> {
    let [syn::Arm { body, .. }] = &choice.arms[..] else { return None };
    let is_await =
        |call| matches!(Macro::of(call), Macro::Unlocked(Ok(Unlocked { is_await: true, .. })));
    matches!(&**body, Expr::Macro(it) if is_await(&it.mac)).then(|| unparenthesized(&choice.expr))
}

/// Whether one of the futures in `expr` is given the local `name`, which it then keeps.
pub fn passes(expr: &Expr, name: &syn::Ident) -> bool {
    struct Search<'n>(&'n syn::Ident, bool);
    impl Visit<'_> for Search<'_> {
        fn visit_expr_match(&mut self, choice: &syn::ExprMatch) {
            let is_name = |it: &&Expr| matches!(it, Expr::Path(it) if it.path.is_ident(self.0));
            self.1 |= operand(choice).is_some_and(|future| inputs(future).iter().any(is_name));
            visit::visit_expr_match(self, choice);
        }
    }
    let mut search = Search(name, false);
    search.visit_expr(expr);
    search.1
}

/// The receiver and the arguments of the call that makes `future`.
pub fn inputs(future: &Expr) -> Vec<&Expr> {
    match future {
        Expr::Call(call) => call.args.iter().collect(),
        Expr::MethodCall(call) => call.args.iter().chain([&*call.receiver]).collect(),
        _ => Vec::new(),
    }
}

/// The field of which `future` is the result of an unknown method.
pub fn source(monitor: &Monitor, future: &Expr) -> Option<FieldId> {
    let it = monitor.use_of(future)?;
    matches!(it.how, How::Method(call) if monitor.method_kind(&it.place, call).is_none())
        .then_some(it.place.field)
}
