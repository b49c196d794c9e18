//! The places between an operation's statements at which no borrow of the state can be alive, so
//! that it could take or release a lock there.

use std::collections::BTreeSet;
use std::ptr;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Stmt};

use super::{How, Use, unparenthesized};
use crate::options::Ablation;
use crate::standard::macros::Macro;
use crate::standard::methods::{self, Kind};
use crate::standard::types::{self, Shape};
use crate::syntax::{MethodId, Monitor};
use crate::tokens::{self, text};

/// The rest of a longer operation is one section.
const MAX_SITES: usize = 24;

pub struct Site {
    /// The [`address`] of the statement, or of the arm's body, that follows.
    pub before: usize,
    /// The names that may have been given a borrow by then. Each must be a scalar, or out of scope.
    pub suspects: BTreeSet<String>,
}

pub fn address<T>(syntax: &T) -> usize {
    ptr::from_ref(syntax).addr()
}

/// `block` is the method's, or a copy of it.
pub fn sites(monitor: &Monitor, id: MethodId, block: &Block) -> Vec<Site> {
    let method = monitor.method(id);
    let applies = method.is_operation
        && !(monitor.is_called(id) || monitor.is_whole || method.usage.unlocks)
        && monitor.settings.options.ablation != Some(Ablation::RegionFragments)
        && method.own.local_macros.is_empty()
        && !monitor.borrows_at_each_use(method)
        && method.own.calls.keys().all(|&callee| !monitor.method(callee).usage.may_wait());
    let mut search = Search { monitor, suspects: BTreeSet::new(), found: Vec::new() };
    if applies {
        search.block(block, true);
    }
    search.found.truncate(MAX_SITES);
    search.found
}

struct Search<'m> {
    monitor: &'m Monitor,
    suspects: BTreeSet<String>,
    found: Vec<Site>,
}

impl Search<'_> {
    fn note<T>(&mut self, before: &T) {
        self.found.push(Site { before: address(before), suspects: self.suspects.clone() });
    }

    fn block(&mut self, block: &Block, mut begins_region: bool) {
        for statement in &block.stmts {
            if self.found.len() >= MAX_SITES {
                return;
            }
            if !begins_region && !matches!(statement, Stmt::Item(_)) {
                self.note(statement);
            }
            match statement {
                Stmt::Expr(expr, _) => self.branches(expr),
                Stmt::Local(syn::Local { init: Some(init), .. }) => self.branches(&init.expr),
                _ => {}
            }
            self.suspect(statement, |lends| lends.visit_stmt(statement));
            begins_region = matches!(statement, Stmt::Expr(Expr::Macro(it), _)
                if matches!(Macro::of(&it.mac), Macro::Wait(_)));
        }
    }

    /// Returns whether `code` lends the state, or could pass on a borrow of it.
    fn suspect(&mut self, code: &impl ToTokens, visit: impl FnOnce(&mut Lends<'_>)) -> bool {
        let mut lends = Lends { monitor: self.monitor, found: false };
        visit(&mut lends);
        // A suspect that is no scalar rules out every cut while it is in scope, but may be copied
        // to a name that outlasts it. That takes a statement with both, which is seen here whole.
        if lends.found {
            self.suspects.extend(tokens::idents(code.to_token_stream()).iter().map(text::name));
        }
        lends.found
    }

    fn branches(&mut self, expr: &Expr) {
        match expr {
            Expr::Block(it) => self.block(&it.block, false),
            Expr::If(it) => {
                let lends = self.suspect(&it.cond, |lends| lends.visit_expr(&it.cond));
                let keeps_nothing = match &*it.cond {
                    Expr::Let(test) => !lends && self.has_no_temporary(&test.expr),
                    other => !tokens::mentions(other, "let"),
                };
                if keeps_nothing {
                    let before = self.suspects.clone();
                    self.block(&it.then_branch, false);
                    self.suspects = before;
                    it.else_branch.iter().for_each(|(_, other)| self.branches(other));
                }
            }
            Expr::Match(it) => {
                let lends = self.suspect(&it.expr, |lends| {
                    lends.visit_expr(&it.expr);
                    it.arms.iter().for_each(|arm| lends.visit_pat(&arm.pat));
                });
                for arm in it.arms.iter().filter(|_| !lends) {
                    let before = self.suspects.clone();
                    if !self.has_no_temporary(&it.expr) || text::of(&arm.pat).contains("if let") {
                        return;
                    } else if !matches!(*arm.body, Expr::Block(_)) {
                        self.note(&*arm.body);
                    }
                    self.branches(&arm.body);
                    self.suspects = before;
                }
            }
            _ => {}
        }
    }

    /// Whether a scrutinee leaves nothing to be dropped after the arms, but an element.
    fn has_no_temporary(&self, scrutinee: &Expr) -> bool {
        let scrutinee = unparenthesized(scrutinee);
        match (self.monitor.use_of(scrutinee), scrutinee) {
            _ if self.monitor.is_arithmetic(scrutinee) => true,
            (Some(it), _) => {
                it.place.indices().chain(it.operands()).all(|it| self.has_no_temporary(it))
            }
            (None, Expr::Tuple(tuple)) => tuple.elems.iter().all(|it| self.has_no_temporary(it)),
            (
                None,
                Expr::Field(syn::ExprField { base: inner, .. })
                | Expr::Reference(syn::ExprReference { expr: inner, .. })
                | Expr::Unary(syn::ExprUnary { expr: inner, .. }),
            ) => self.has_no_temporary(inner),
            _ => false,
        }
    }
}

/// Looks for anything that could give a borrow of the state.
struct Lends<'m> {
    monitor: &'m Monitor,
    found: bool,
}

impl Lends<'_> {
    fn is_brief(&self, it: &Use<'_>) -> bool {
        let (field, shape) = (self.monitor.field(it.place.field), self.monitor.shape_of(&it.place));
        match it.how {
            How::Assign(_) | How::Compound(..) | How::Exchange { .. } => true,
            How::Value => field.plain_data || matches!(shape, Shape::Scalar(_)),
            How::Method(call) => match self.monitor.method_kind(&it.place, call) {
                Some(Kind::Inspect) => true,
                Some(Kind::Mutate) => {
                    let owner = if shape == Shape::Option { "Option" } else { "" };
                    methods::keeps_no_borrow(owner, &call.method.to_string())
                }
                Some(Kind::Lend) | None => false,
            },
            How::Borrow { .. } | How::Call(_) | How::Unknown => false,
        }
    }
}

impl Visit<'_> for Lends<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(it) = self.monitor.use_of(expr) {
            self.found |=
                !self.is_brief(&it) && !self.monitor.field(it.place.field).needs_no_lock();
            return it.place.indices().chain(it.operands()).for_each(|it| self.visit_expr(it));
        }
        if let Some((callee, _)) = self.monitor.call_of(expr) {
            let signature = &self.monitor.method(callee).item.sig;
            self.found |= types::receiver_lifetime(signature).is_some()
                || matches!(&signature.output, syn::ReturnType::Type(_, ty)
                    if types::scalar(ty).is_none());
        }
        self.found |=
            matches!(expr, Expr::Closure(_) | Expr::Async(_)) && tokens::mentions(expr, "self");
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                wait.limit.iter().for_each(|(_, limit)| self.visit_expr(limit))
            }
            Macro::Known(known, arguments) if known.is_modelled() => {
                arguments.iter().for_each(|it| self.visit_expr(&it.value))
            }
            _ => self.found |= tokens::mentions(&call.tokens, "self"),
        }
    }
}
