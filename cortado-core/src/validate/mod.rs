//! Mistakes that deserve a better message than rustc would give.

mod escapes;
mod guards;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Stmt};

use crate::access::is_self;
use crate::standard::macros::{Macro, Piece, Wait};
use crate::syntax::{Errors, Method, Monitor, Receiver, attributes};
use crate::tokens;

pub fn check(monitor: &Monitor, errors: &mut Errors) {
    for method in &monitor.methods {
        if method.receiver != Receiver::None || method.own.builds() {
            attributes::check(&method.item.attrs, errors);
        }
        let name = &method.item.sig.ident;
        if method.is_recursive && (method.own.may_wait() || waits_below(monitor, method)) {
            errors.at(
                name,
                format!("`{name}` is recursive and waits; write the recursion as a loop"),
            );
        }
        let mut body = Body { monitor, method, errors, context: Context::Body };
        body.visit_block(&method.item.block);
        if let Some(Stmt::Expr(tail, None)) = method.item.block.stmts.last() {
            body.report(escapes::as_result(monitor, method, tail));
        }
    }
}

/// Whether a method calls one that waits and is not itself recursive.
fn waits_below(monitor: &Monitor, method: &Method) -> bool {
    let mut callees = method.own.calls.keys().map(|&id| monitor.method(id));
    callees.any(|callee| callee.usage.may_wait() && !callee.is_recursive)
}

fn replaces_self(target: &Expr) -> bool {
    is_self(target) || matches!(target, Expr::Unary(target) if is_self(&target.expr))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Body,
    Closure,
    Guard,
    /// The arguments of a macro that may not evaluate them.
    Macro,
}

struct Body<'a> {
    monitor: &'a Monitor,
    method: &'a Method,
    errors: &'a mut Errors,
    context: Context,
}

impl Body<'_> {
    fn report(&mut self, error: Option<syn::Error>) {
        error.into_iter().for_each(|error| self.errors.push(error));
    }

    fn within(&mut self, context: Context, run: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.context, context);
        run(self);
        self.context = outer;
    }

    /// `what` waits, at `at`.
    fn check_wait_position(&mut self, at: impl ToTokens, what: &str) {
        let place = match (self.context, self.method.receiver) {
            (Context::Closure, _) => "in a closure; wait before the closure, or use a loop",
            (Context::Guard, _) => "in a guard; wait for one thing after the other",
            (Context::Macro, _) => "inside this macro; bind its result with `let` first",
            (Context::Body, Receiver::None) => "in a function without `self`; wait in an operation",
            (Context::Body, Receiver::Owned) => {
                "in a method that owns the monitor, since no other thread could end the wait; take `&self`"
            }
            (Context::Body, Receiver::Shared) => return,
        };
        self.errors.at(at, format!("{what} cannot be used {place}"));
    }

    fn check_call(&mut self, name: &Ident) {
        let waits = self
            .monitor
            .callee_named(name)
            .is_some_and(|id| self.monitor.method(id).usage.may_wait());
        if waits && self.method.receiver == Receiver::Shared {
            self.check_wait_position(name, &format!("`{name}` waits, and so"));
        }
    }

    fn check_pieces(&mut self, pieces: &[Piece]) {
        for piece in pieces {
            match piece {
                Piece::Token(token) if tokens::is_ident(token, "waituntil") => {
                    self.check_wait_position(token, "`waituntil!`");
                }
                Piece::Group(_, inner) => self.check_pieces(inner),
                Piece::Call { name, arguments, .. } => {
                    self.check_call(name);
                    self.check_pieces(arguments);
                }
                _ => {}
            }
        }
    }

    fn check_guard(&mut self, wait: &Wait) {
        self.report(guards::impurity(self.monitor, &wait.guard));
        self.within(Context::Guard, |body| body.visit_expr(&wait.guard));
    }
}

impl Visit<'_> for Body<'_> {
    fn visit_block(&mut self, block: &syn::Block) {
        for (index, statement) in block.stmts.iter().enumerate() {
            if let Stmt::Local(local) = statement {
                let later = &block.stmts[index + 1..];
                self.report(local.init.as_ref().and_then(|init| {
                    escapes::across_wait(self.monitor, &init.expr, Some(&local.pat), later)
                }));
            }
            self.visit_stmt(statement);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {
                return self.within(Context::Closure, |body| visit::visit_expr(body, expr));
            }
            Expr::MethodCall(call) if is_self(&call.receiver) => self.check_call(&call.method),
            Expr::Return(_) | Expr::Try(_) | Expr::Break(_) | Expr::Continue(_)
                if self.context == Context::Guard =>
            {
                self.errors.at(
                    expr,
                    "a guard cannot jump or return; move this into a helper that returns `bool`",
                );
            }
            Expr::Return(syn::ExprReturn { expr: Some(result), .. })
                if self.context == Context::Body =>
            {
                self.report(escapes::as_result(self.monitor, self.method, result));
            }
            Expr::Assign(assign)
                if self.method.receiver == Receiver::Shared && replaces_self(&assign.left) =>
            {
                self.errors.at(
                    &assign.left,
                    "a shared monitor cannot be replaced whole; assign its fields",
                );
            }
            Expr::ForLoop(each) => {
                self.report(escapes::across_wait(self.monitor, &each.expr, None, &each.body.stmts))
            }
            Expr::If(syn::ExprIf { cond, then_branch: body, .. })
            | Expr::While(syn::ExprWhile { cond, body, .. }) => {
                if let Expr::Let(test) = &**cond {
                    self.report(escapes::across_wait(
                        self.monitor,
                        &test.expr,
                        Some(&test.pat),
                        &body.stmts,
                    ));
                }
            }
            Expr::Verbatim(_) | Expr::TryBlock(_) | Expr::Yield(_) => {
                self.errors.at(
                    expr,
                    "a monitor cannot use this syntax; move it into a function outside the monitor",
                );
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        use crate::standard::macros::Known::{Assert, AssertEqual};
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                self.check_wait_position(&call.path, "`waituntil!`");
                wait.limit.iter().for_each(|(_, limit)| self.visit_expr(limit));
                self.check_guard(&wait);
            }
            Macro::Wait(Err(_)) => {}
            Macro::Known(known, arguments) => {
                let always_evaluated = match known {
                    Assert => 1,
                    AssertEqual(_) => 2,
                    _ => 0,
                };
                for (index, argument) in arguments.iter().enumerate() {
                    let context =
                        if index < always_evaluated { self.context } else { Context::Macro };
                    self.within(context, |body| body.visit_expr(&argument.value));
                }
            }
            Macro::Unknown(pieces) => {
                self.within(Context::Macro, |body| body.check_pieces(&pieces))
            }
        }
    }

    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(item) = item {
            self.visit_macro(&item.mac);
        }
    }
}
