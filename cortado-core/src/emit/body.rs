//! Rewrites the body of one method, leaving its statements as they are wherever it can.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt, parse_quote, parse_quote_spanned};

use super::methods::body_name;
use super::owners::call_as_owner;
use super::{Emitter, local};
use crate::ir::FieldId;
use crate::lower::Point;
use crate::syntax::normalize::generated_at;
use crate::syntax::uses::{Effect, is_self};
use crate::syntax::{Method, MethodId, Receiver, models};

/// How `self.field` is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Through a local reference, so that the borrow checker sees what it would in the source.
    Borrowed,
    /// Through the view at each use. This is for methods in which a borrow of the state is returned
    /// by one that waits, and so still holds the view.
    Viewed,
    /// In the plain struct, which the method owns.
    Owned,
    /// Not at all.
    Absent,
}

pub struct Body<'a> {
    pub emitter: &'a Emitter<'a>,
    pub id: MethodId,
    pub method: &'a Method,
    pub mode: Mode,
    pub in_guard: bool,
    pub in_closure: bool,
    /// Whether an enclosing statement began by marking the region as written.
    pub is_marked: bool,
}

impl<'a> Body<'a> {
    pub fn new(emitter: &'a Emitter<'a>, id: MethodId) -> Self {
        let method = emitter.monitor.method(id);
        let holds_view = |it: &Method| it.usage.may_wait() && it.returns_state_borrow();
        let mode = match method.receiver {
            Receiver::Shared
                if holds_view(method)
                    || method
                        .own
                        .calls
                        .keys()
                        .any(|&it| holds_view(emitter.monitor.method(it))) =>
            {
                Mode::Viewed
            }
            Receiver::Shared => Mode::Borrowed,
            _ if method.dismantles.is_some() => Mode::Owned,
            _ => Mode::Absent,
        };
        Self { emitter, id, method, mode, in_guard: false, in_closure: false, is_marked: false }
    }

    pub fn in_mode(&self, mode: Mode) -> Self {
        Self { mode, ..*self }
    }

    pub fn block(mut self) -> syn::Block {
        let mut block = self.method.item.block.clone();
        if let Some(first) = self.method.dismantles {
            return self.dismantling(block, first);
        }
        self.visit_block_mut(&mut block);
        let prologue = self.prologue();
        if !prologue.is_empty() {
            block.stmts.insert(0, Stmt::Expr(Expr::Verbatim(prologue), None));
        }
        block
    }

    fn prologue(&self) -> TokenStream {
        let (emitter, this) = (self.emitter, local("this"));
        if self.mode == Mode::Absent || !self.method.usage.may_wait() {
            return TokenStream::new();
        }
        let mut prologue = TokenStream::new();
        for field in emitter.lengths(self.method) {
            let (name, length) = (emitter.length_for(field), emitter.field_ident(field));
            prologue.extend(quote!(let #name = #this.#length.length();));
        }
        let points = [Point::Entry(self.id), Point::Resume(self.id)]
            .into_iter()
            .chain(self.method.own.waits.iter().copied().map(Point::Wait));
        let borrowed: Vec<FieldId> = points
            .filter_map(|point| emitter.lowered.borrows.get(&point))
            .flatten()
            .copied()
            .collect();
        for &field in self.method.usage.effects.keys().filter(|_| self.mode == Mode::Borrowed) {
            let (name, borrow) = (
                emitter.local_for(field),
                self.in_mode(Mode::Viewed)
                    .reborrow(field, emitter.is_mutable_in(self.method, field)),
            );
            // Dead code may name a field that nothing borrows, and must still know its type.
            prologue.extend(match borrowed.contains(&field) {
                true => quote!(let mut #name;),
                false if self.is_named_outside_guards(field) => {
                    quote!(let #name; if false { #name = #borrow; })
                }
                false => TokenStream::new(),
            });
        }
        prologue.extend(self.borrow_at(Point::Entry(self.id)));
        prologue
    }

    fn is_named_outside_guards(&self, field: FieldId) -> bool {
        let mut callees =
            self.method.own.calls.keys().map(|&callee| self.emitter.monitor.method(callee));
        self.method.own.outside_guards.contains(&field)
            || callees.any(|it| !it.usage.may_wait() && it.usage.effects.contains_key(&field))
    }

    /// Borrows the fields that the code uses from `point` until it next waits.
    pub fn borrow_at(&self, point: Point) -> TokenStream {
        let fields =
            self.emitter.lowered.borrows.get(&point).filter(|_| self.mode == Mode::Borrowed);
        let borrows = fields.into_iter().flatten().map(|&field| {
            let borrow = self
                .in_mode(Mode::Viewed)
                .reborrow(field, self.emitter.is_mutable_in(self.method, field));
            let name = self.emitter.local_for(field);
            quote!(#name = #borrow;)
        });
        // A wait ends the region, and with it the mark.
        let mark = self.is_marked.then(|| self.mark());
        quote!(#(#borrows)* #mark)
    }

    /// What a call of `callee` passes after its own arguments.
    pub fn arguments(&self, callee: MethodId) -> Vec<TokenStream> {
        let (callee, region, this) =
            (self.emitter.monitor.method(callee), local("region"), local("this"));
        if callee.usage.may_wait() {
            return vec![quote!(#region), quote!(&mut *#this)];
        }
        let fields = callee
            .usage
            .effects
            .keys()
            .map(|&field| self.reborrow(field, self.emitter.is_mutable_in(callee, field)));
        let lengths = self.emitter.lengths(callee).map(|field| self.length(field));
        std::iter::once(quote!(#region)).chain(lengths).chain(fields).collect()
    }

    /// `self.callee(..)`, whose arguments have been rewritten.
    fn call(&self, callee: MethodId, mut call: syn::ExprMethodCall) -> Expr {
        let result = local("result");
        if self.mode == Mode::Owned {
            return call_as_owner(&call);
        }
        let span = generated_at(&call.method);
        call.method = body_name(&call.method);
        call.args
            .extend(self.arguments(callee).into_iter().map(|it| Expr::Verbatim(located(it, span))));
        let resume = self.borrow_at(Point::Resume(self.id));
        if !self.emitter.monitor.method(callee).usage.may_wait() || resume.is_empty() {
            return Expr::MethodCall(call);
        }
        Expr::Verbatim(quote!((match (#call) { #result => { #resume #result } })))
    }

    /// A `move` closure would take the method's references with it, so it gets its own.
    fn move_closure(&mut self, expr: &mut Expr) {
        let monitor = self.emitter.monitor;
        let usage = monitor.with_callees(monitor.scan(expr));
        let may_write = crate::syntax::methods::takes_mutable_self(&self.method.item.sig);
        let borrows: TokenStream = usage
            .effects
            .iter()
            .map(|(&field, &effect)| {
                let is_written =
                    effect == Effect::Write || effect == Effect::MaybeWrite && may_write;
                let borrow = self.reborrow(
                    field,
                    is_written && !self.in_guard && self.emitter.is_mutable_in(self.method, field),
                );
                let name = self.emitter.local_for(field);
                quote!(let #name = #borrow;)
            })
            .collect();
        visit_mut::visit_expr_mut(
            &mut Self { mode: Mode::Borrowed, in_closure: true, ..*self },
            expr,
        );
        if !borrows.is_empty() {
            *expr = Expr::Verbatim(quote!(({ #borrows #expr })));
        }
    }

    pub fn shares_state(&self) -> bool {
        matches!(self.mode, Mode::Borrowed | Mode::Viewed)
    }
}

/// Generated tokens, shown at the user's code in error messages.
pub fn located(tokens: TokenStream, at: proc_macro2::Span) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        token.set_span(token.span().located_at(at));
        token
    });
    moved.collect()
}

impl VisitMut for Body<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let monitor = self.emitter.monitor;
        if self.shares_state() && monitor.use_of(expr).is_some() {
            return self.field_use(expr);
        }
        if let Some((callee, call)) = monitor.call_of(expr).filter(|_| self.mode != Mode::Absent) {
            let mut call = call.clone();
            call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            *expr = self.call(callee, call);
            return;
        }
        let fields = local("fields");
        match expr {
            Expr::Field(access) if self.mode == Mode::Owned && is_self(&access.base) => {
                *access.base =
                    Expr::Verbatim(located(fields.into_token_stream(), generated_at(&access.base)));
            }
            _ if self.mode == Mode::Owned && is_self(expr) => {
                *expr = Expr::Verbatim(
                    quote_spanned!(generated_at(expr)=> (unsafe { Self::__from_fields(#fields) })),
                );
            }
            Expr::Closure(syn::ExprClosure { capture: Some(_), .. }) if self.shares_state() => {
                self.move_closure(expr)
            }
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {
                visit_mut::visit_expr_mut(&mut Self { in_closure: true, ..*self }, expr);
            }
            Expr::Macro(call) => *expr = self.macro_expr(call),
            Expr::Struct(literal) if monitor.is_own_path(&literal.path) => {
                self.visit_expr_struct_mut(literal);
                *expr = Expr::Verbatim(self.emitter.struct_literal(literal.clone()));
            }
            // Behind `&mut`, no trait of the user's can take the place of `Iterator`'s method.
            Expr::MethodCall(call) if models::searches_range(call) => {
                self.visit_expr_method_call_mut(call);
                let range = &call.receiver;
                *call.receiver = parse_quote_spanned!(generated_at(range)=> (&mut #range));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        for mut statement in std::mem::take(&mut block.stmts) {
            let marks = self.must_mark(|marks| syn::visit::Visit::visit_stmt(marks, &statement));
            let mark = self.mark();
            block.stmts.extend(marks.then(|| parse_quote!(#mark)));
            let is_store =
                matches!(&statement, Stmt::Expr(expr, Some(_)) if self.is_marked_after(expr));
            Self { is_marked: self.is_marked || marks, ..*self }.visit_stmt_mut(&mut statement);
            match statement {
                // A store and its mark need no braces of their own.
                Stmt::Expr(Expr::Block(store), _) if is_store => {
                    block.stmts.extend(store.block.stmts)
                }
                statement => block.stmts.push(statement),
            }
        }
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        let marks = self.must_mark(|marks| syn::visit::Visit::visit_expr(marks, &arm.body));
        self.visit_pat_mut(&mut arm.pat);
        Self { is_marked: self.is_marked || marks, ..*self }.visit_expr_mut(&mut arm.body);
        if marks {
            let (mark, body) = (self.mark(), &arm.body);
            *arm.body = Expr::Verbatim(quote!({ #mark #body }));
        }
        arm.comma.get_or_insert_default();
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        call.tokens = self.unknown_tokens(call.tokens.clone());
    }

    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        if let syn::Item::Macro(item) = item {
            self.visit_macro_mut(&mut item.mac);
        }
    }
}
