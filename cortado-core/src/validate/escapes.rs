//! Borrows of the state that plainly outlive their region. rustc rejects these and all others, but
//! cannot say why they are wrong.

use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat, Stmt};

use crate::access::{How, unparenthesized};
use crate::standard::macros::Macro;
use crate::standard::types::{self, Shape};
use crate::syntax::{Method, Monitor};
use crate::tokens::text::{self, is_among};

/// Methods whose result borrows from their receiver, and those that pass such a borrow on.
const BORROWING: &str = "iter iter_mut get get_mut first first_mut last last_mut front front_mut back \
    back_mut peek keys values values_mut as_ref as_mut as_deref as_str as_slice entry drain";
const KEEPING: &str = "unwrap expect take skip rev enumerate filter chain zip peekable";

/// Whether the value of `expr` surely borrows from a field. `lazily`: it is an iterator.
fn borrows_state(monitor: &Monitor, expr: &Expr, lazily: bool) -> bool {
    let expr = unparenthesized(expr);
    if let Some(it) = monitor.use_of(expr) {
        let holds_references = text::of(&monitor.field(it.place.field).ty).contains('&');
        return match it.how {
            How::Borrow { .. } => !holds_references || it.place.path.is_empty(),
            How::Method(call) => {
                !holds_references
                    && monitor.shape_of(&it.place) != Shape::Opaque
                    && is_among(BORROWING, &call.method)
            }
            _ => false,
        };
    }
    if let Some((callee, _)) = monitor.call_of(expr) {
        let callee = monitor.method(callee);
        return callee.returns_state_borrow()
            && !callee.is_recursive
            && matches!(callee.item.block.stmts.last(), Some(Stmt::Expr(tail, None)) if borrows_state(monitor, tail, lazily));
    }
    match expr {
        Expr::MethodCall(call) => {
            (is_among(KEEPING, &call.method)
                || lazily && is_among("map cloned copied", &call.method))
                && borrows_state(monitor, &call.receiver, lazily)
        }
        Expr::Try(attempt) => borrows_state(monitor, &attempt.expr, lazily),
        Expr::Call(call) => {
            ["Some", "Ok"].contains(&&*text::of(&call.func))
                && call.args.iter().any(|it| borrows_state(monitor, it, lazily))
        }
        _ => false,
    }
}

/// The error, if `method` is an operation and its `result` borrows the state.
pub fn as_result(monitor: &Monitor, method: &Method, result: &Expr) -> Option<syn::Error> {
    let signature = &method.item.sig;
    let is_iterator = text::of(&signature.output).starts_with("-> impl")
        && text::of(&signature.output).contains("Iterator");
    let may_borrow = types::borrows_from_receiver(signature, false) || is_iterator;
    let message = "an operation cannot return a borrow of the state, which is protected only while it \
                   runs; return a clone or a copy";
    (method.is_operation && may_borrow && borrows_state(monitor, result, is_iterator))
        .then(|| syn::Error::new_spanned(result, message))
}

/// The error, if `source` borrows the state and is in use after one of `later` has waited. It is in
/// use as long as the name that `pattern` binds, or throughout if it is the iterator of a loop.
pub fn across_wait(
    monitor: &Monitor,
    source: &Expr,
    pattern: Option<&Pat>,
    later: &[Stmt],
) -> Option<syn::Error> {
    if !borrows_state(monitor, source, pattern.is_none()) {
        return None;
    }
    let waits = |statement: &Stmt| match statement {
        Stmt::Expr(expr @ (Expr::Macro(_) | Expr::MethodCall(_)), _) => {
            monitor.with_callees(monitor.scan(expr)).may_wait()
        }
        _ => false,
    };
    let wait = later.iter().position(waits)?;
    let is_used = match pattern {
        None => !matches!(later.last(), Some(Stmt::Expr(Expr::Break(_) | Expr::Return(_), _))),
        Some(pattern) => {
            let name = whole_binding(pattern)?;
            let mut mentions = Mentions { name, used: false, rebound: false };
            later[..wait].iter().for_each(|statement| mentions.visit_stmt(statement));
            mentions.used = false;
            // The arguments of a waiting call, and a limit, are evaluated before the wait.
            match &later[wait] {
                Stmt::Expr(Expr::Macro(call), _)
                    if matches!(Macro::of(&call.mac), Macro::Wait(_)) =>
                {
                    mentions.visit_macro(&call.mac)
                }
                _ => {}
            }
            later[wait + 1..].iter().for_each(|statement| mentions.visit_stmt(statement));
            mentions.used && !mentions.rebound
        }
    };
    let message = "this borrows the state across a `waituntil!`, where other threads may change it; copy \
                   the value, or borrow again after the wait";
    is_used.then(|| syn::Error::new_spanned(source, message))
}

/// The name in `name`, `name: Type` or `Some(name)`.
fn whole_binding(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(binding) => Some(&binding.ident),
        Pat::Type(typed) => whole_binding(&typed.pat),
        Pat::TupleStruct(variant) if variant.elems.len() == 1 => whole_binding(&variant.elems[0]),
        _ => None,
    }
}

struct Mentions<'a> {
    name: &'a Ident,
    used: bool,
    /// Whether the name is bound or assigned again.
    rebound: bool,
}

impl Visit<'_> for Mentions<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let is_name = |expr: &Expr| matches!(expr, Expr::Path(it) if it.path.is_ident(self.name));
        self.used |= is_name(expr);
        self.rebound |= matches!(expr, Expr::Assign(assign) if is_name(&assign.left));
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.rebound |= binding.ident == *self.name;
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => self.visit_expr(&wait.guard),
            Macro::Known(_, arguments) => {
                for argument in &arguments {
                    self.visit_expr(&argument.value);
                    if let Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(format), .. }) =
                        &argument.value
                    {
                        self.used |= ['}', ':']
                            .iter()
                            .any(|end| format.value().contains(&format!("{{{}{end}", self.name)));
                    }
                }
            }
            _ => {}
        }
    }
}
