//! Rewrites the body of one method, leaving its statements as they are wherever it can.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt};

use super::Emitter;
use super::names::{body_name, exit_label, local, located};
use crate::access::{self, is_self};
use crate::lower::Point;
use crate::standard::{methods, types};
use crate::syntax::literals::Setting;
use crate::syntax::{Effect, Method, MethodId, Receiver};
use crate::tokens::generated_at;

/// How `self.field` is reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Through a local reference to it, so that the borrow checker sees what it would in the source.
    Borrowed,
    /// Through its key at each use; see `Monitor::borrows_at_each_use`.
    AtEachUse,
    /// Through a reference to the plain struct, all of which a macro can reach.
    Whole,
    /// In the plain struct, which the method owns.
    Owned,
    /// Where it is stored, in a monitor that is being dropped.
    Dropped,
    /// Where it is stored, if it needs no lock: this is within `unlocked!`.
    Unlocked,
    /// Not at all.
    Absent,
}

#[derive(Clone, Copy)]
pub struct Body<'a> {
    pub emitter: &'a Emitter<'a>,
    pub id: MethodId,
    pub method: &'a Method,
    pub mode: Mode,
    pub setting: Setting,
    pub in_guard: bool,
    /// Whether this is a method of the plain struct, in which `self` stands for that.
    pub is_verbatim: bool,
    /// Whether an enclosing statement began by marking the region as written.
    pub is_marked: bool,
    /// Whether `return` ends an operation that has no result.
    pub may_return_at_wait: bool,
    /// Whether a `return` leaves the block of an operation's statements, after which it ends as usual.
    pub leaves_by_break: bool,
    /// Whether this is a guard for a signaller to run, who has no `self`.
    pub is_shown: bool,
    /// Whether the operation is begun anew after each suspension.
    pub restarts: bool,
}

impl<'a> Body<'a> {
    pub fn new(emitter: &'a Emitter<'a>, id: MethodId) -> Self {
        let method = emitter.monitor.method(id);
        let mode = match method.receiver {
            Receiver::Shared if emitter.monitor.borrows_at_each_use(method) => Mode::AtEachUse,
            Receiver::Shared if method.usage.reaches_all => Mode::Whole,
            Receiver::Shared => Mode::Borrowed,
            Receiver::Owned if method.dismantles.is_some() => Mode::Owned,
            _ => Mode::Absent,
        };
        let setting = Setting::default().within_function(&method.item.sig);
        Self {
            emitter,
            id,
            method,
            mode,
            setting,
            in_guard: false,
            is_verbatim: false,
            is_marked: false,
            may_return_at_wait: false,
            leaves_by_break: false,
            is_shown: false,
            restarts: false,
        }
    }

    pub fn in_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    pub fn shares_state(&self) -> bool {
        matches!(self.mode, Mode::Borrowed | Mode::AtEachUse | Mode::Whole)
    }

    /// The user's block. If the method shares the state, the fields must have been borrowed.
    pub fn block(self) -> syn::Block {
        let mut block = self.method.item.block.clone();
        self.insert_cuts(&mut block);
        let rest = self.rest().map(|rest| (rest.first, self.call_rest(&rest)));
        block.stmts.truncate(rest.as_ref().map_or(usize::MAX, |(first, _)| *first));
        let restores_text = self.restore_quoted_text(&block);
        match self.method.dismantles {
            Some(first) if self.method.receiver == Receiver::Dropped => {
                self.drop_in_place(&mut block, first)
            }
            Some(first) => self.dismantle(&mut block, first),
            None => self.in_mode(self.mode).visit_block_mut(&mut block),
        }
        let verbatim = |tokens| Stmt::Expr(Expr::Verbatim(tokens), None);
        block.stmts.splice(..0, restores_text.map(verbatim));
        block.stmts.extend(rest.map(|(_, call)| verbatim(call)));
        block
    }

    /// A local that stands in the user's expressions. It has the hygiene of their `self`, as the
    /// expression must if panics, lints and debuggers are to point at it.
    pub fn own_local(&self, name: &str) -> Ident {
        let receiver = self.method.item.sig.receiver();
        format_ident!(
            "__{name}",
            span = receiver.map_or_else(Span::call_site, |it| it.self_token.span)
        )
    }

    /// The plain struct, or the reference to it.
    pub fn fields(&self) -> Ident {
        let fields = self.own_local("fields");
        if self.is_verbatim { Ident::new("self", fields.span()) } else { fields }
    }

    /// The monitor, for the user's `self`.
    pub fn handle(&self, receiver: &impl ToTokens) -> TokenStream {
        if self.is_verbatim || self.is_shown {
            local("self").into_token_stream()
        } else {
            receiver.to_token_stream()
        }
    }

    /// `self.name`, in the modes that use a field where it is stored.
    pub fn stored_place(&self, receiver: &impl ToTokens, name: &Ident) -> Option<TokenStream> {
        let field = self.emitter.monitor.field_named(name)?;
        let place = match self.mode {
            Mode::Unlocked => self.emitter.unguarded(receiver, field),
            Mode::Dropped => self.dropped_place(receiver, field),
            _ => return None,
        };
        Some(quote::quote_spanned!(generated_at(name)=> (#place)))
    }

    /// `self.callee(..)`, whose arguments have been rewritten.
    fn call(&self, callee: MethodId, mut call: syn::ExprMethodCall) -> Expr {
        let span = generated_at(&call.method);
        *call.receiver = Expr::Verbatim(self.handle(&call.receiver));
        call.method = body_name(&call.method);
        call.args
            .extend(self.arguments(callee).into_iter().map(|it| Expr::Verbatim(located(it, span))));
        let step_in = self.emitter.monitor.method(callee).usage.unlocks.then(|| self.step_in());
        let (borrows, result) = (self.borrow_at(Point::Resume(self.id)), local("result"));
        let (resume, callee) = (quote!(#step_in #borrows), self.emitter.monitor.method(callee));
        let call = if callee.is_async() {
            Expr::Verbatim(quote!(#call.await))
        } else {
            Expr::MethodCall(call)
        };
        if !callee.usage.may_wait() || resume.is_empty() {
            return call;
        }
        Expr::Verbatim(quote!((match (#call) { #result => { #resume #result } })))
    }

    /// A `move` closure would take the method's references with it, so it gets its own.
    fn move_closure(&mut self, expr: &mut Expr) {
        let monitor = self.emitter.monitor;
        let usage = monitor.with_callees(monitor.scan(expr));
        let may_write = types::takes_mutable_self(&self.method.item.sig);
        let uses = usage.effects.iter().map(|(&field, &effect)| {
            let is_written = effect == Effect::Write
                || (effect == Effect::MaybeWrite || usage.reborrowed.contains(&field)) && may_write;
            (field, is_written && !self.in_guard && self.method.mutable.contains(&field))
        });
        let mode = if usage.reaches_all { Mode::Whole } else { Mode::Borrowed };
        let inner = Self { mode, is_verbatim: self.is_verbatim && mode == Mode::Whole, ..*self };
        let borrows = self.lend_to(&inner, uses.collect());
        visit_mut::visit_expr_mut(&mut inner.in_mode(mode), expr);
        if !borrows.is_empty() {
            *expr = Expr::Verbatim(quote!(({ #borrows #expr })));
        }
    }
}

impl VisitMut for Body<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let monitor = self.emitter.monitor;
        if self.shares_state() && monitor.use_of(expr).is_some() {
            return self.field_use(expr);
        }
        if let Some((callee, call)) =
            monitor.call_of(expr).filter(|_| self.shares_state() || self.mode == Mode::Owned)
        {
            if self.mode == Mode::Owned {
                *expr = self.call_as_owner(callee, call.clone());
                return;
            }
            let mut call = call.clone();
            call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            *expr = self.call(callee, call);
            return;
        }
        match expr {
            Expr::Field(access) if self.mode == Mode::Owned && is_self(&access.base) => {
                *access.base = self.fields_at(&access.base);
            }
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(name), .. })
                if is_self(base)
                    && let Some(place) = self.stored_place(base, name) =>
            {
                *expr = Expr::Verbatim(place);
            }
            _ if self.mode == Mode::Owned && is_self(expr) => *expr = self.reassembled(expr),
            Expr::Closure(syn::ExprClosure { capture: Some(_), .. })
                if self.shares_state() && !self.is_verbatim =>
            {
                self.move_closure(expr)
            }
            Expr::Macro(call) => *expr = self.macro_expr(call),
            Expr::Binary(binary) if let Some(cheaper) = self.shortcut(binary) => *expr = cheaper,
            Expr::Struct(literal) if monitor.is_own_path(&literal.path) => {
                self.visit_expr_struct_mut(literal);
                *expr = self.emitter.struct_literal(literal.clone(), self.setting);
            }
            // Behind `&mut`, no trait of the user's can take the place of `Iterator`'s method.
            Expr::MethodCall(call)
                if methods::searches_range(call) && !monitor.caution.doubts_idioms =>
            {
                self.visit_expr_method_call_mut(call);
                let range = &call.receiver;
                *call.receiver =
                    Expr::Verbatim(quote::quote_spanned!(generated_at(range)=> (&mut #range)));
            }
            _ => visit_mut::visit_expr_mut(
                &mut Self { setting: self.setting.within_expr(expr), ..*self },
                expr,
            ),
        }
        if let Expr::Return(syn::ExprReturn { attrs, return_token, expr: result }) = expr
            && self.leaves_by_break
        {
            let (keyword, label) = (syn::Token![break](generated_at(return_token)), exit_label());
            *expr = Expr::Verbatim(quote!(#(#attrs)* #keyword #label #result));
        }
        if let Expr::Unary(syn::ExprUnary { expr: borrow, .. }) = expr
            && let Expr::Reference(syn::ExprReference { attrs, expr: place, .. })
            | Expr::RawAddr(syn::ExprRawAddr { attrs, expr: place, .. }) = &**borrow
            && access::is_implied(attrs)
        {
            *expr = (**place).clone();
        }
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        for mut statement in std::mem::take(&mut block.stmts) {
            let marks = self.must_mark(|marks| syn::visit::Visit::visit_stmt(marks, &statement));
            block.stmts.extend(marks.then(|| Stmt::Expr(Expr::Verbatim(self.mark()), None)));
            Self { is_marked: self.is_marked || marks, ..*self }.visit_stmt_mut(&mut statement);
            block.stmts.push(statement);
        }
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.visit_pat_mut(&mut arm.pat);
        self.marked_alone(&mut arm.body);
        arm.comma.get_or_insert_default();
    }

    fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
        Self { is_marked: false, leaves_by_break: false, ..*self }.marked_alone(&mut closure.body);
    }

    fn visit_expr_async_mut(&mut self, block: &mut syn::ExprAsync) {
        Self { leaves_by_break: false, ..*self }.visit_block_mut(&mut block.block);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        call.tokens = self.unknown_tokens(call);
    }

    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        match item {
            syn::Item::Macro(item) => self.visit_macro_mut(&mut item.mac),
            _ => self.emitter.nested_item(item),
        }
    }
}
