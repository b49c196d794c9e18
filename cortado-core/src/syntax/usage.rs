//! A summary of what a piece of code does with the monitor, whatever its control flow.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use syn::visit::{self, Visit};
use syn::{Expr, Stmt};

use super::macros::{self, Macro, Piece};
use super::models;
use super::types::{self, Container, Shape};
use super::uses::{Effect, How, Projection, Use, is_self};
use super::{MethodId, Monitor};
use crate::ir::{FieldId, WaitId};

#[derive(Clone, Default)]
pub struct Usage {
    /// The strongest effect on each field.
    pub effects: BTreeMap<FieldId, Effect>,
    /// The fields that it names other than in a guard.
    pub outside_guards: BTreeSet<FieldId>,
    /// Sequences whose length it asks. For a buffer, that is no effect.
    pub lengths: BTreeSet<FieldId>,
    /// Fields with a use that an atomic or a buffer could not serve.
    pub needs_storage: BTreeSet<FieldId>,
    /// Fields that it calls a method of, or gives to a macro, and so may change whatever that seems to do.
    pub handed_over: BTreeSet<FieldId>,
    /// The methods it calls through `self`, each with the fields that may be borrowed meanwhile.
    pub calls: BTreeMap<MethodId, BTreeSet<FieldId>>,
    /// The callee of each call, in order.
    pub call_sites: Vec<MethodId>,
    pub guard_calls: BTreeSet<MethodId>,
    pub waits: BTreeSet<WaitId>,
    /// What a macro in it may expand to: the bodies of its own `macro_rules!`, and the arguments of
    /// any unknown statement macro, which might define one.
    pub local_macros: TokenStream,
    /// Whether it uses a bare `self`.
    pub uses_handle: bool,
    /// The struct literals that it writes.
    pub literals: Vec<syn::ExprStruct>,
}

impl Usage {
    fn add(&mut self, field: FieldId, effect: Effect) {
        let strongest = self.effects.entry(field).or_insert(effect);
        *strongest = effect.max(*strongest);
    }

    /// Takes in what a callee does.
    pub fn absorb(&mut self, callee: &Self) {
        callee.effects.iter().for_each(|(&field, &effect)| self.add(field, effect));
        self.lengths.extend(&callee.lengths);
        self.waits.extend(&callee.waits);
        self.uses_handle |= callee.uses_handle;
    }

    pub fn builds(&self) -> bool {
        !self.literals.is_empty()
    }

    pub fn may_wait(&self) -> bool {
        !self.waits.is_empty()
    }
}

impl Monitor {
    /// What `expr` itself does.
    pub fn scan(&self, expr: &Expr) -> Usage {
        self.scan_with(|scan| scan.visit_expr(expr))
    }

    pub fn scan_block(&self, block: &syn::Block) -> Usage {
        self.scan_with(|scan| scan.visit_block(block))
    }

    pub fn scan_statement(&self, statement: &Stmt) -> Usage {
        self.scan_with(|scan| scan.visit_stmt(statement))
    }

    pub fn scan_pieces(&self, pieces: &[Piece]) -> Usage {
        self.scan_with(|scan| scan.pieces(pieces))
    }

    /// `usage`, with all that its callees do.
    pub fn with_callees(&self, mut usage: Usage) -> Usage {
        for callee in usage.calls.clone().into_keys() {
            usage.absorb(&self.method(callee).usage);
        }
        usage
    }

    fn scan_with(&self, run: impl FnOnce(&mut Scan<'_>)) -> Usage {
        let mut scan = Scan {
            monitor: self,
            usage: Usage::default(),
            borrowed: Vec::new(),
            seen: Vec::new(),
            in_guard: false,
            in_thread: false,
        };
        run(&mut scan);
        scan.usage
    }
}

struct Scan<'a> {
    monitor: &'a Monitor,
    usage: Usage,
    /// The fields that an enclosing expression or an earlier `let` may be borrowing.
    borrowed: Vec<FieldId>,
    /// Every use so far, other than to ask a length.
    seen: Vec<(FieldId, Effect)>,
    in_guard: bool,
    /// Whether the code is given to `spawn`, and so needs references that can be sent.
    in_thread: bool,
}

impl Scan<'_> {
    fn note(&mut self, field: FieldId, effect: Effect) {
        self.usage.add(field, if self.in_guard { effect.min(Effect::Lend) } else { effect });
        self.usage.outside_guards.extend((!self.in_guard).then_some(field));
    }

    fn record(&mut self, it: &Use<'_>, iterated: bool) {
        let id = it.place.field;
        let field = self.monitor.field(id);
        let effect = self.monitor.effect(it);
        let is_sequence = matches!(field.shape, Shape::Sequence(..));
        if is_sequence && it.is_length() {
            self.usage.lengths.insert(id);
            if field.is_buffer {
                return;
            }
        }
        self.note(id, effect);
        let mark = self.seen.len();
        it.place.indices().for_each(|index| self.visit_expr(index));
        let operands_from = self.seen.len();
        let outer = self.borrowed.len();
        self.borrowed.extend(matches!(it.how, How::Method(_)).then_some(id));
        it.operands().into_iter().for_each(|operand| self.visit_expr(operand));
        self.borrowed.truncate(outer);
        let while_indexed =
            if matches!(it.how, How::Method(_)) { self.seen.len() } else { operands_from };
        let index_uses_field = self.seen[mark..while_indexed].iter().any(|&(used, _)| used == id);
        self.usage
            .handed_over
            .extend((matches!(it.how, How::Method(_)) && !it.is_length()).then_some(id));
        if !it.is_length() {
            self.seen.push((id, effect));
        }
        let fits = match (field.shape, &it.how) {
            (Shape::Scalar(_), How::Value | How::Assign(_) | How::Compound(..)) => true,
            (Shape::Scalar(_), How::Method(_)) => effect == Effect::Read,
            // Indexing an array or a slice is built in, which lets the same field be read meanwhile.
            (Shape::Sequence(container, _), _)
                if matches!(it.place.path.first(), Some(Projection::Index(_))) =>
            {
                (container == Container::Vec || !index_uses_field)
                    && !it.place.indices().take(1).any(|index| self.is_custom_index(index))
            }
            (Shape::Sequence(..), How::Borrow { .. }) => iterated && it.place.path.is_empty(),
            (Shape::Sequence(..), How::Method(call)) => {
                models::method(&call.method.to_string()).is_some_and(|model| model.on_slices)
            }
            _ => false,
        };
        if !fits || self.in_thread {
            self.usage.needs_storage.insert(id);
        }
    }

    fn call(&mut self, callee: MethodId) {
        self.usage.call_sites.push(callee);
        self.usage.calls.entry(callee).or_default().extend(&self.borrowed);
        if self.in_guard {
            self.usage.guard_calls.insert(callee);
        }
    }

    fn pieces(&mut self, pieces: &[Piece]) {
        for piece in pieces {
            match piece {
                Piece::Token(token) => {
                    self.usage.uses_handle |= super::tokens::is_ident(token, "self")
                }
                Piece::Group(_, inner) => self.pieces(inner),
                Piece::Member { name, .. } => {
                    if let Some(field) = self.monitor.field_named(name) {
                        self.note(field, Effect::MaybeWrite);
                        self.usage.needs_storage.insert(field);
                    }
                }
                Piece::Call { name, arguments, .. } => {
                    match self.monitor.callee_named(name) {
                        Some(callee) => self.call(callee),
                        None => self.usage.uses_handle = true,
                    }
                    self.pieces(arguments);
                }
            }
        }
    }

    /// Notes the fields that uses since `mark` may still borrow.
    fn hold(&mut self, mark: usize) {
        let uses = self.seen[mark..]
            .iter()
            .filter(|(_, effect)| matches!(effect, Effect::Lend | Effect::MaybeWrite));
        self.borrowed.extend(uses.map(|&(field, _)| field));
    }

    /// Whether `index` is plainly of a type of the user's, for which only the real field has `Index`.
    fn is_custom_index(&self, index: &Expr) -> bool {
        let Expr::Path(index) = index else { return false };
        let inputs = self.monitor.methods.iter().flat_map(|method| &method.item.sig.inputs);
        let is_variant = index.path.segments.last().is_some_and(|last| {
            let name = last.ident.to_string();
            name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
        });
        is_variant
            || inputs.into_iter().any(|input| match input {
                syn::FnArg::Typed(syn::PatType { pat, ty, .. }) => {
                    matches!(&**pat, syn::Pat::Ident(it) if index.path.is_ident(&it.ident))
                        && types::shape(ty) == Shape::Opaque
                }
                syn::FnArg::Receiver(_) => false,
            })
    }
}

impl Visit<'_> for Scan<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(it) = self.monitor.use_of(expr) {
            return self.record(&it, false);
        }
        let (mark, outer) = (self.seen.len(), self.borrowed.len());
        if let Some((callee, call)) = self.monitor.call_of(expr) {
            call.args.iter().for_each(|argument| self.visit_expr(argument));
            self.hold(mark);
            self.call(callee);
            return self.borrowed.truncate(outer);
        }
        match expr {
            Expr::ForLoop(each) => {
                match self.monitor.use_of(&each.expr) {
                    Some(it) => self.record(&it, true),
                    None => self.visit_expr(&each.expr),
                }
                self.hold(mark);
                self.visit_block(&each.body);
            }
            Expr::MethodCall(call) => {
                self.visit_expr(&call.receiver);
                self.hold(mark);
                let in_thread = self.in_thread;
                self.in_thread |= call.method == "spawn";
                call.args.iter().for_each(|argument| self.visit_expr(argument));
                self.in_thread = in_thread;
            }
            Expr::Match(choice) => {
                self.visit_expr(&choice.expr);
                self.hold(mark);
                choice.arms.iter().for_each(|arm| self.visit_arm(arm));
            }
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                return self.hold(mark);
            }
            _ => {
                self.usage.uses_handle |= is_self(expr);
                if let Expr::Struct(literal) = expr
                    && self.monitor.is_own_path(&literal.path)
                {
                    self.usage.literals.push(literal.clone());
                }
                visit::visit_expr(self, expr);
            }
        }
        self.borrowed.truncate(outer);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        let outer = self.borrowed.len();
        for statement in &block.stmts {
            let mark = self.seen.len();
            self.visit_stmt(statement);
            if matches!(statement, Stmt::Local(_)) {
                self.hold(mark);
            }
        }
        self.borrowed.truncate(outer);
    }

    fn visit_stmt_macro(&mut self, call: &syn::StmtMacro) {
        self.usage.local_macros.extend(call.mac.tokens.clone());
        self.visit_macro(&call.mac);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                self.usage.waits.extend(wait.id);
                wait.limit.iter().for_each(|(_, limit)| self.visit_expr(limit));
                let outer = std::mem::replace(&mut self.in_guard, true);
                self.visit_expr(&wait.guard);
                self.in_guard = outer;
            }
            Macro::Wait(Err(_)) => {}
            Macro::Known(known, arguments) => {
                let mark = self.seen.len();
                arguments.iter().for_each(|it| self.visit_expr(&it.value));
                self.usage.handed_over.extend(
                    self.seen[mark..].iter().filter(|_| !known.is_modelled()).map(|it| it.0),
                );
            }
            Macro::Unknown(pieces) => self.pieces(&pieces),
        }
    }

    /// A nested item has a `self` of its own, unless it is a macro.
    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(item) = item {
            self.usage.local_macros.extend(item.mac.tokens.clone());
            self.pieces(&macros::pieces(item.mac.tokens.clone()));
        }
    }
}
