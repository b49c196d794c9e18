//! Locals that hold `self`, whose `Drop` may call an operation.

use std::collections::BTreeSet;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Local, Pat, Stmt};

use super::is_self;
use crate::syntax::{Method, Monitor};
use crate::tokens;

/// The name and the value of a `let` that binds one name, whatever the value.
pub fn binding(local: &Local) -> Option<(&Ident, &Expr)> {
    let pattern = if let Pat::Type(typed) = &local.pat { &*typed.pat } else { &local.pat };
    let Pat::Ident(syn::PatIdent { ident, by_ref: None, subpat: None, .. }) = pattern else {
        return None;
    };
    Some((ident, &local.init.as_ref().filter(|it| it.diverge.is_none())?.expr))
}

pub fn may_hold_self(monitor: &Monitor, value: &Expr) -> bool {
    monitor.with_callees(monitor.scan(value)).uses_handle
}

/// The locals of an `async fn` that are dropped after its last region: those of its own block that may
/// hold `self`, and those that they may borrow.
pub fn outlasting<'m>(monitor: &Monitor, method: &'m Method) -> BTreeSet<&'m Ident> {
    let (statements, mut names) = (&method.item.block.stmts, BTreeSet::new());
    if !method.is_async() || method.own.reaches_all {
        return names;
    }
    for (index, statement) in statements.iter().enumerate() {
        if let Stmt::Local(local) = statement
            && binding(local).is_some_and(|(_, value)| may_hold_self(monitor, value))
        {
            names.extend(with_lenders(method, index).into_iter().flatten());
        }
    }
    names
}

/// The local that a statement declares, and the earlier ones that it names, if all can be declared first.
fn with_lenders(method: &Method, index: usize) -> Option<Vec<&Ident>> {
    let (statements, mut names) = (&method.item.block.stmts, Vec::new());
    let mut named = Vec::new();
    for (at, statement) in statements[..=index].iter().enumerate().rev() {
        let Stmt::Local(local) = statement else { continue };
        if at < index && !Shape::of_pattern(&local.pat).iter().any(|it| named.contains(it)) {
            continue;
        }
        let (name, value) = binding(local).filter(|_| local.attrs.is_empty())?;
        let mut shape = Shape::default();
        shape.visit_impl_item_fn(&method.item);
        let is_taken = shape.bound.iter().filter(|it| *it == name).count() > 1;
        let mut shape = Shape::default();
        shape.visit_expr(value);
        if is_taken || shape.extends_temporary {
            return None;
        }
        named.extend(tokens::idents(value.to_token_stream()));
        names.push(name);
    }
    Some(names)
}

#[derive(Default)]
struct Shape {
    bound: Vec<Ident>,
    /// Whether a `let` of it may keep a temporary alive, which an assignment would not.
    extends_temporary: bool,
}

impl Shape {
    fn of_pattern(pattern: &Pat) -> Vec<Ident> {
        let mut shape = Self::default();
        shape.visit_pat(pattern);
        shape.bound
    }
}

impl Visit<'_> for Shape {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_expr_reference(&mut self, borrow: &syn::ExprReference) {
        self.extends_temporary |=
            !(is_self(&borrow.expr) || matches!(*borrow.expr, Expr::Path(_) | Expr::Field(_)));
        visit::visit_expr_reference(self, borrow);
    }

    /// `pin!` is one that does.
    fn visit_macro(&mut self, call: &syn::Macro) {
        self.extends_temporary |= !call.path.is_ident("unlocked");
    }
}
