//! Code that compiles, and almost surely does the wrong thing.

use proc_macro2::Span;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Expr, ReceiverKind};

use crate::access::{is_self, permits, portable, unparenthesized};
use crate::syntax::{Method, Monitor, Receiver, lints};
use crate::tokens::{self, text};

pub struct Warning {
    pub span: Span,
    pub lint: &'static str,
    pub message: &'static str,
}

const WORK: (&str, &str) = (
    "work_under_lock",
    "this runs inside the region of the operations around it, and holds their locks; write \
     `unlocked!(..)` around it to let other threads in",
);
const DROP: (&str, &str) = (
    "drop_self",
    "`drop(self)` releases no lock; write `unlocked!(..)` around the code that should run outside \
     the monitor",
);

const PERMIT: (&str, &str) = (
    "permit_in_region",
    "this holds `self` and is dropped inside the monitor, where its `Drop` cannot call an \
     operation; end it with `unlocked!(drop(..))`",
);

pub fn warnings(monitor: &Monitor) -> Vec<Warning> {
    let mut found = Vec::new();
    for id in monitor.method_ids().filter(|&it| monitor.method(it).receiver == Receiver::Shared) {
        let method = monitor.method(id);
        let mut search = Search {
            monitor,
            method,
            is_called: monitor.is_called(id),
            locals: Vec::new(),
            results: Vec::new(),
            calls: 0,
            in_loop: false,
            pending: Vec::new(),
            found: Vec::new(),
        };
        search.visit_impl_item_fn(&method.item);
        let scopes = [&monitor.item.attrs, &monitor.blocks[method.block].item.attrs];
        let is_allowed = |lint| {
            lints::allows(&method.item, lint)
                || scopes.into_iter().flatten().any(|it| lints::allows(it, lint))
        };
        found.extend(search.found.into_iter().filter(|it| !is_allowed(it.lint)));
    }
    found
}

struct Search<'m> {
    monitor: &'m Monitor,
    method: &'m Method,
    is_called: bool,
    locals: Vec<syn::Ident>,
    /// Those that hold what an operation returned.
    results: Vec<syn::Ident>,
    /// How many operations have been called so far.
    calls: usize,
    /// Whether this is in a loop that calls one.
    in_loop: bool,
    /// The jobs since the last.
    pending: Vec<Span>,
    found: Vec<Warning>,
}

impl Search<'_> {
    fn warn(&mut self, span: Span, (lint, message): (&'static str, &'static str)) {
        self.found.push(Warning { span, lint, message });
    }

    /// Whether `local` is kept only for its `Drop`, holds `self`, and ends within a region.
    fn is_permit_in_region(&self, local: &syn::Local) -> bool {
        let Some((name, value)) = permits::binding(local) else { return false };
        let mentions = tokens::idents(self.method.item.block.to_token_stream());
        let outlasts = || permits::outlasting(self.monitor, self.method).contains(name);
        text::name(name).starts_with('_')
            && mentions.iter().filter(|it| *it == name).count() == 1
            && permits::may_hold_self(self.monitor, value)
            && (self.is_called || !outlasts())
    }

    /// Whether `expr` calls a local closure, or a method of a local that is named like a job's.
    fn is_job(&self, expr: &Expr) -> bool {
        const RUNNING: &str =
            "run call call_box call_once execute invoke perform process work handle";
        let (callee, arguments) = match expr {
            Expr::Call(call) => (&call.func, &call.args),
            Expr::MethodCall(call) if text::is_among(RUNNING, &call.method) => {
                (&call.receiver, &call.args)
            }
            _ => return false,
        };
        let is_result = |it: &Expr| {
            self.results.iter().any(|name| tokens::mentions(it, &name.to_string()))
                || !self.monitor.scan(it).calls.is_empty()
        };
        let callee = unparenthesized(callee);
        // `self.set(update(self.get()))` is meant to be one step.
        (portable::root(callee).is_some_and(|it| self.locals.contains(it))
            || self.monitor.call_of(callee).is_some())
            && (self.in_loop || !arguments.iter().any(is_result))
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.locals.push(binding.ident.clone());
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let (known, calls) = (self.locals.len(), self.calls);
        visit::visit_local(self, local);
        if self.is_permit_in_region(local) {
            self.warn(local.pat.span(), PERMIT);
        }
        if self.calls > calls {
            self.results.extend_from_slice(&self.locals[known..]);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let was_in_loop = self.in_loop;
        self.in_loop |= matches!(expr, Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_))
            && !self.monitor.scan(expr).calls.is_empty();
        visit::visit_expr(self, expr);
        self.in_loop = was_in_loop;
        let is_borrowed = matches!(
            self.method.item.sig.receiver().map(|it| &it.kind),
            Some(ReceiverKind::Reference(..))
        );
        if self.monitor.call_of(expr).is_some() {
            self.calls += 1;
            std::mem::take(&mut self.pending).into_iter().for_each(|span| self.warn(span, WORK));
        } else if matches!(expr, Expr::Call(call)
            if is_borrowed
                && text::of(&call.func).rsplit("::").next() == Some("drop")
                && call.args.iter().any(is_self))
        {
            self.warn(expr.span(), DROP);
        } else if self.method.own.effects.is_empty()
            && self.method.own.lengths.is_empty()
            && self.is_job(expr)
        {
            match self.in_loop {
                true => self.warn(expr.span(), WORK),
                false => self.pending.extend((self.calls > 0).then(|| expr.span())),
            }
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
