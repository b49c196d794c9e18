//! Sums up what a piece of code does with the monitor.

use syn::visit::{self, Visit};
use syn::{Expr, Stmt};

use super::{How, Projection, Use, awaits, is_self};
use crate::ir::FieldId;
use crate::standard::macros::{self, Macro, Piece, Unlocked};
use crate::standard::methods;
use crate::standard::types::{self, Container, Shape};
use crate::syntax::{Effect, MethodId, Monitor, Summary};
use crate::tokens;

impl Monitor {
    /// What `expr` itself does.
    pub fn scan(&self, expr: &Expr) -> Summary {
        self.scan_with(|scan| scan.visit_expr(expr))
    }

    /// What `expr` does as the body of an `unlocked!`.
    pub fn scan_unlocked(&self, expr: &Expr) -> Summary {
        self.scan_with(|scan| {
            scan.is_unlocked = true;
            scan.visit_expr(expr);
        })
    }

    pub fn scan_block(&self, block: &syn::Block) -> Summary {
        self.scan_with(|scan| scan.visit_block(block))
    }

    pub fn scan_statement(&self, statement: &Stmt) -> Summary {
        self.scan_with(|scan| scan.visit_stmt(statement))
    }

    /// What a macro in `method` may do besides using its arguments as they stand.
    pub fn scan_expansion(&self, method: MethodId, call: &syn::Macro) -> Summary {
        self.scan_with(|scan| {
            if let Macro::Unknown(_) = Macro::of(call) {
                scan.visit_macro(call);
            }
            scan.pieces(&macros::pieces(self.method(method).own.local_macros.clone()), true);
        })
    }

    /// `usage`, with all that its callees do.
    pub fn with_callees(&self, mut usage: Summary) -> Summary {
        for callee in usage.calls.clone().into_keys() {
            usage.absorb(&self.method(callee).usage);
        }
        usage
    }

    fn scan_with(&self, run: impl FnOnce(&mut Scan<'_>)) -> Summary {
        let mut scan = Scan {
            monitor: self,
            usage: Summary::default(),
            borrowed: Vec::new(),
            seen: Vec::new(),
            in_guard: false,
            is_unlocked: false,
        };
        run(&mut scan);
        scan.usage
    }
}

struct Scan<'a> {
    monitor: &'a Monitor,
    usage: Summary,
    /// The fields that an enclosing expression or an earlier `let` may be borrowing.
    borrowed: Vec<FieldId>,
    /// Every use so far, other than to ask a length.
    seen: Vec<(FieldId, Effect)>,
    in_guard: bool,
    is_unlocked: bool,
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
        let (mark, calls) = (self.seen.len(), self.usage.call_sites.len());
        it.place.indices().for_each(|index| self.visit_expr(index));
        let operands_from = self.seen.len();
        let outer = self.borrowed.len();
        self.borrowed.extend(matches!(it.how, How::Method(_)).then_some(id));
        it.operands().into_iter().for_each(|operand| self.visit_expr(operand));
        self.borrowed.truncate(outer);
        if field.shape == Shape::Collection {
            self.usage.moves.extend(it.movement().map(|(flow, pushes)| (id, flow, pushes)));
            let names_it = |operand: &Expr| tokens::mentions(operand, &field.ident.to_string());
            let operands_use_state = self.usage.call_sites.len() > calls
                || it.place.indices().chain(it.operands()).any(names_it);
            if !self.monitor.is_at_an_end(it)
                && self.monitor.needs_one_piece(it, operands_use_state)
            {
                self.usage.needs_one_piece.insert(id);
            }
        }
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
                methods::method(&call.method.to_string()).is_some_and(|model| model.on_slices)
            }
            _ => false,
        };
        let may_reborrow = matches!(it.how, How::Value)
            && !field.plain_data
            && !matches!(self.monitor.shape_of(&it.place), Shape::Scalar(_));
        self.usage.reborrowed.extend((may_reborrow && !self.in_guard).then_some(id));
        if !fits {
            self.usage.needs_storage.insert(id);
        }
    }

    fn call(&mut self, callee: MethodId) {
        self.usage.call_sites.push(callee);
        self.usage.suspends |= self.monitor.method(callee).is_async();
        self.usage.calls.entry(callee).or_default().extend(&self.borrowed);
        if self.in_guard {
            self.usage.guard_calls.insert(callee);
        }
    }

    /// The arguments of an unknown macro, which may be able to `take_apart` what it is given.
    fn pieces(&mut self, pieces: &[Piece], take_apart: bool) {
        for piece in pieces {
            let mut named = Vec::new();
            match piece {
                Piece::Token(token) => {
                    let is_handle = tokens::is_ident(token, "self") || macros::captures_self(token);
                    self.usage.uses_handle |= is_handle;
                    self.usage.passes_handle |= is_handle;
                    continue;
                }
                Piece::Group(_, inner) => {
                    self.pieces(inner, take_apart);
                    continue;
                }
                Piece::Member { name, .. } => named.extend(self.monitor.field_named(name)),
                Piece::Call { name, arguments, .. } => {
                    self.pieces(arguments, take_apart);
                    let Some(callee) = self.monitor.callee_named(name) else {
                        self.usage.unlocked_calls.extend(self.monitor.async_callee_named(name));
                        self.usage.uses_handle = true;
                        continue;
                    };
                    self.usage.macro_calls.insert(callee);
                    self.call(callee);
                }
            }
            self.usage.may_share_call = true;
            self.usage.handed_over.extend(&named);
            if take_apart && !self.is_unlocked && !self.monitor.keeps_fields_apart() {
                self.usage.reaches_all = true;
                named = (0..self.monitor.fields.len()).map(FieldId).collect();
            }
            for field in named {
                self.note(
                    field,
                    if self.monitor.field(field).is_exposed {
                        Effect::Lend
                    } else {
                        Effect::MaybeWrite
                    },
                );
                self.usage.needs_storage.insert(field);
            }
        }
    }

    fn unlocked(&mut self, unlocked: &Unlocked) {
        let inner = self.monitor.scan_unlocked(&unlocked.body);
        let usage = &mut self.usage;
        usage.unlocks = true;
        usage.awaits |= unlocked.is_await;
        usage.waits.extend(unlocked.ids().into_iter().flatten());
        usage.unlocked_fields.extend(inner.effects.keys().chain(&inner.lengths));
        usage.unlocked_calls.extend(inner.calls.keys().chain(&inner.unlocked_calls));
        usage.uses_handle |= inner.uses_handle;
        usage.literals.extend(inner.literals);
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
            let callee = self.monitor.method(callee);
            if types::borrows_from_receiver(&callee.item.sig, false) && self.monitor.is_whole {
                // The result may keep borrowing what the callee uses.
                self.seen.extend(callee.usage.effects.keys().map(|&field| (field, Effect::Lend)));
            }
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
                let future = self
                    .monitor
                    .async_callee_named(&call.method)
                    .filter(|_| is_self(&call.receiver));
                self.usage.unlocked_calls.extend(future);
                self.usage.passes_handle |= is_self(&call.receiver) && call.method != "clone"
                    || call.args.iter().any(is_self);
                self.visit_expr(&call.receiver);
                self.hold(mark);

                call.args.iter().for_each(|argument| self.visit_expr(argument));
            }
            Expr::Match(choice) => {
                self.visit_expr(&choice.expr);
                self.hold(mark);
                // A future may keep what it has borrowed, so those fields do without a lock if they can.
                if awaits::operand(choice).is_some() {
                    self.usage.unlocked_fields.extend(&self.borrowed[outer..]);
                }
                choice.arms.iter().for_each(|arm| self.visit_arm(arm));
            }
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                return self.hold(mark);
            }
            _ => {
                self.usage.uses_handle |= is_self(expr);
                self.usage.may_share_call |= matches!(expr, Expr::Closure(_) | Expr::Async(_))
                    && tokens::mentions(expr, "self");
                self.usage.passes_handle |= matches!(expr, Expr::Call(call)
                    if is_function(&call.func) && call.args.iter().any(is_self));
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
        if !macros::is_write(&call.mac) {
            self.usage.local_macros.extend(call.mac.tokens.clone());
        }
        self.visit_macro(&call.mac);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                self.usage.waits.extend(wait.id.into_iter().chain(wait.cancel_id()));
                self.usage.has_guards = true;
                self.usage.is_fair |= wait.fair.is_some();
                self.usage.is_cancellable |= wait.on_cancel.is_some();
                wait.options().for_each(|it| self.visit_expr(it));
                let outer = std::mem::replace(&mut self.in_guard, true);
                self.visit_expr(&wait.guard);
                self.in_guard = outer;
            }
            Macro::Unlocked(Ok(unlocked)) => self.unlocked(&unlocked),
            Macro::Wait(Err(_)) | Macro::Unlocked(Err(_)) => {}
            Macro::Known(known, arguments) => {
                let mark = self.seen.len();
                let is_formatted = arguments.iter().any(|it| is_self(&it.value))
                    || call.tokens.clone().into_iter().any(|it| macros::captures_self(&it));
                self.usage.uses_handle |= is_formatted;
                self.usage.passes_handle |= is_formatted;
                arguments.iter().for_each(|it| self.visit_expr(&it.value));
                self.usage.handed_over.extend(
                    self.seen[mark..].iter().filter(|_| !known.is_modelled()).map(|it| it.0),
                );
            }
            Macro::Unknown(pieces) => {
                self.usage.may_hide_await |= !macros::is_write(call);
                self.pieces(&pieces, !macros::is_write(call))
            }
        }
    }

    /// A nested item has a `self` of its own, unless it is a macro.
    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(item) = item {
            self.usage.local_macros.extend(item.mac.tokens.clone());
            self.pieces(&macros::pieces(item.mac.tokens.clone()), true);
        }
    }
}

/// Whether it is none of a tuple struct, a variant and `Arc::clone`.
fn is_function(callee: &Expr) -> bool {
    let Expr::Path(callee) = callee else { return true };
    let name = callee.path.segments.last().map(|it| it.ident.to_string()).unwrap_or_default();
    !name.starts_with(char::is_uppercase) && !["clone", "downgrade", "new"].contains(&&*name)
}
