//! What must not leave a region. rustc rejects it too, but cannot say why it is wrong.

use syn::{Expr, Stmt};

use crate::access::lending::{self, Way};
use crate::access::unparenthesized;
use crate::standard::types;
use crate::syntax::{Errors, Method, Monitor, Receiver};
use crate::tokens::text;

pub fn check(monitor: &Monitor, method: &Method, errors: &mut Errors) {
    if method.receiver != Receiver::Shared {
        return;
    }
    let mut escapes = lending::escapes(monitor, method);
    escapes.retain(|it| {
        !monitor.field(it.field).needs_no_lock()
            && (it.way != Way::AsResult || lent_closure(monitor, method).is_none())
    });
    for escape in escapes {
        let field = monitor.field(escape.field);
        let message = match escape.way {
            Way::AsResult => {
                "an operation cannot return a borrow of the state, which is protected only while \
                 it runs; return a clone or a copy"
            }
            Way::AcrossWait => {
                "this borrows the state across a `waituntil!`, where other threads may change it; \
                 copy the value, or borrow again after the wait"
            }
            Way::AcrossAwait => {
                "this borrows the state across an `.await`, where other tasks may change it; clone \
                 the value, or take it out first"
            }
            Way::AcrossUnlocked => {
                "this borrows the state across an `unlocked!`, where other threads may change it; \
                 clone the value, or take it out first"
            }
        };
        let otherwise = format!(", or mark `{}` as `#[shared]`", field.ident);
        errors.at(
            escape.source,
            format!(
                "{message}{}",
                if field.frozen || escape.way == Way::AcrossAwait && !field.plain_data {
                    &otherwise
                } else {
                    ""
                }
            ),
        );
    }
    if let Some(result) = types::mutable_self_result(&method.item.sig) {
        errors.at(
            result,
            "callers share a monitor, so they cannot be given `&mut Self`; return `&Self`",
        );
    }
    if let Some(closure) = lent_closure(monitor, method) {
        errors.at(
            closure,
            "this closure runs after the operation has ended, so it cannot continue it; write \
             `let monitor = self;` before the closure, and call `monitor`'s operations in it",
        );
    }
}

/// The closure that an operation returns, if that calls a method through `self`.
pub fn lent_closure<'m>(monitor: &Monitor, method: &'m Method) -> Option<&'m Expr> {
    let Some(Stmt::Expr(tail, None)) = method.item.block.stmts.last() else { return None };
    (method.is_operation && lending::returns_hidden_type(method))
        .then(|| held_closure(monitor, tail))?
}

fn held_closure<'e>(monitor: &Monitor, expr: &'e Expr) -> Option<&'e Expr> {
    const ADAPTERS: &str =
        "map filter filter_map flat_map take_while map_while inspect take skip enumerate fuse";
    match unparenthesized(expr) {
        closure @ Expr::Closure(_) => (!monitor.scan(closure).calls.is_empty()).then_some(closure),
        Expr::Call(call) if lending::is_wrapper(&call.func, true) => {
            call.args.iter().find_map(|it| held_closure(monitor, it))
        }
        Expr::MethodCall(call) if text::is_among(ADAPTERS, &call.method) => {
            // On an `Option`, such a method runs its closure at once.
            let is_lazy = matches!(unparenthesized(&call.receiver), Expr::Range(_));
            let arguments = call
                .args
                .iter()
                .filter(|it| is_lazy || monitor.with_callees(monitor.scan(it)).may_wait());
            arguments.chain([&*call.receiver]).find_map(|it| held_closure(monitor, it))
        }
        _ => None,
    }
}
