//! What becomes of each use of a field. Whatever stands for `self.field` has its span.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{BinOp, Expr, parse_quote_spanned};

use super::body::{Body, Mode};
use super::names::local;
use super::write_tracking::Mark;
use crate::access::{How, Projection, Use, is_self, unparenthesized};
use crate::ir::FieldId;
use crate::plan::Storage;
use crate::standard::methods::Change;
use crate::standard::types::Shape;
use crate::syntax::Effect;
use crate::tokens::generated_at;

/// The spans of the two names in `self.field`.
#[derive(Clone, Copy)]
pub struct Written {
    pub receiver: Span,
    pub member: Span,
}

impl Written {
    fn at(self, name: Ident) -> Ident {
        Ident::new(&name.to_string(), self.member.resolved_at(self.receiver))
    }
}

impl Body<'_> {
    /// The plain struct, where the user wrote `self`.
    pub fn fields_at(&self, receiver: &impl Spanned) -> Expr {
        let fields = Ident::new(&self.fields().to_string(), receiver.span());
        syn::parse_quote!(#fields)
    }

    /// A field that is not atomic, as a place. If `is_at_an_end`, that of a ring or a queue is its handle.
    pub fn place(
        &self,
        field: FieldId,
        written: Written,
        mutable: bool,
        is_at_an_end: bool,
    ) -> Expr {
        let (span, name) = (written.receiver, written.at(self.local_for(field)));
        match self.mode {
            Mode::AtEachUse => {
                let borrow =
                    self.emitter.borrow(field, mutable && self.method.mutable.contains(&field));
                parse_quote_spanned!(span=> *#borrow)
            }
            Mode::Whole => {
                let (fields, mut member) = (self.fields_at(&span), self.emitter.field_ident(field));
                member.set_span(written.member);
                syn::parse_quote!(#fields.#member)
            }
            _ if self.emitter.two_ended(field).is_some() && !is_at_an_end => {
                parse_quote_spanned!(span=> *#name.all)
            }
            _ => parse_quote_spanned!(span=> *#name),
        }
    }

    /// The handle of an atomic field.
    fn atom(&self, field: FieldId, written: Written) -> TokenStream {
        let (this, name) = (local("this"), self.emitter.field_ident(field));
        match self.mode {
            Mode::AtEachUse => quote!(#this.fields.#name),
            _ => {
                Ident::new(&self.local_for(field).to_string(), written.receiver).into_token_stream()
            }
        }
    }

    /// Rewrites `expr`, which is a use of a field as a whole.
    pub fn field_use(&mut self, expr: &mut Expr) {
        let original = expr.clone();
        let monitor = self.emitter.monitor;
        let Some(it) = monitor.use_of(&original) else { return };
        let (field, span) = (it.place.field, generated_at(it.place.root));
        let written = Written { receiver: it.place.root.span(), member: it.place.member.span() };
        if monitor.field(field).is_buffer && it.is_length() {
            let length = Ident::new(&self.length_for(field).to_string(), written.receiver);
            let is_len = matches!(it.how, How::Method(call) if call.method == "len");
            *expr = Expr::Verbatim(if is_len {
                quote!(#length)
            } else {
                quote_spanned!(span=> (#length == 0))
            });
            return;
        }
        if self.emitter.is_atomic(field) {
            return self.atomic_use(expr, &it, written);
        }
        let (mark, call) = (self.mark_for(&it), local("call"));
        let (place, mut operands) = parts(expr, &it);
        self.rewrite_place(place, &it, written, mark);
        operands.iter_mut().for_each(|operand| self.visit_expr_mut(operand));
        if let (Mark::AfterOperand, Some(last)) = (mark, operands.pop()) {
            *last = Expr::Verbatim(quote_spanned!(span=> #call.writes(#last)));
        }
        match (&it.how, &mut *expr) {
            (How::Method(original), Expr::MethodCall(call)) => {
                self.pin_method(&it, original, &mut call.receiver, written);
                parenthesize(&mut call.receiver, written);
            }
            (How::Call(_), Expr::Call(call)) => parenthesize(&mut call.func, written),
            _ => {}
        }
        if mark == Mark::After {
            *expr = Expr::Verbatim(quote_spanned!(span=> #call.writes(#expr)));
        }
    }

    fn rewrite_place(&mut self, place: &mut Expr, it: &Use<'_>, written: Written, mark: Mark) {
        match place {
            Expr::Field(access) if is_self(&access.base) => {
                let may_reborrow = matches!(it.how, How::Value)
                    && self.method.own.reborrowed.contains(&it.place.field);
                let mutable = self.emitter.monitor.effect(it) > Effect::Lend || may_reborrow;
                let is_indexed = matches!(it.place.path.first(), Some(Projection::Index(_)));
                let is_at_an_end = if self.emitter.has_ends(it.place.field) {
                    self.emitter.monitor.is_at_an_end(it)
                } else {
                    is_indexed
                };
                *place = self.place(it.place.field, written, mutable, is_at_an_end);
            }
            Expr::Index(access) => {
                let is_slot =
                    self.emitter.monitor.place(&access.expr).is_some_and(|it| it.path.is_empty());
                self.rewrite_place(&mut access.expr, it, written, mark);
                parenthesize(&mut access.expr, written);
                self.visit_expr_mut(&mut access.index);
                if is_slot && mark == Mark::AtSlot {
                    let (call, span) = (local("call"), generated_at(it.place.root));
                    let slot = Expr::Verbatim(quote_spanned!(span=> #call.writes(&mut #place)));
                    *place = Expr::Unary(syn::ExprUnary {
                        attrs: Vec::new(),
                        op: syn::UnOp::Deref(syn::Token![*](written.receiver)),
                        expr: Box::new(slot),
                    });
                }
            }
            Expr::Field(syn::ExprField { base: inner, .. }) => {
                self.rewrite_place(inner, it, written, mark);
                parenthesize(inner, written);
            }
            Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => {
                self.rewrite_place(inner, it, written, mark)
            }
            _ => {}
        }
    }

    fn atomic_use(&mut self, expr: &mut Expr, it: &Use<'_>, written: Written) {
        let (monitor, field, span) = (self.emitter.monitor, it.place.field, written.receiver);
        let (atom, [call, current, amount]) =
            (self.atom(field, written), ["call", "current", "amount"].map(local));
        let is_exact = matches!(
            self.emitter.plan.storage[field.0],
            Storage::Atomic { exact: true, .. } | Storage::Split { .. }
        );
        let (op, operand) = match it.how {
            How::Assign(value) => match monitor.as_step(field, value).filter(|_| is_exact) {
                Some((op, amount)) => (Some(op), amount),
                None => (None, value),
            },
            How::Compound(op, operand) => (Some(op), operand),
            _ => {
                let (place, operands) = parts(expr, it);
                *place = Expr::Verbatim(quote_spanned!(span=> #atom.get()));
                return operands.into_iter().for_each(|operand| self.visit_expr_mut(operand));
            }
        };
        let is_update = op.is_none() && monitor.is_update(field, operand);
        let store = |operand: &dyn ToTokens| match op {
            Some(BinOp::Add(_) | BinOp::AddAssign(_)) if is_exact => {
                quote_spanned!(span=> #atom.add(#call, #operand))
            }
            Some(BinOp::Sub(_) | BinOp::SubAssign(_)) if is_exact => {
                quote_spanned!(span=> #atom.sub(#call, #operand))
            }
            Some(op) => {
                // All of the step has the user's span, which is where an overflow is then reported.
                let step = quote_spanned!(span=> |mut __value, __amount| { __value #op __amount; __value });
                quote!(#atom.update(#call, #operand, #step))
            }
            None if is_update => quote!(#atom.update(#call, (), |#current, ()| #operand)),
            None => quote_spanned!(span=> #atom.set(#call, #operand)),
        };
        // The field cannot be borrowed until an operand that waits or writes is over.
        let usage = monitor.with_callees(monitor.scan(operand));
        let comes_first =
            usage.may_wait() || usage.effects.get(&field).is_some_and(|it| *it > Effect::Lend);
        let mut operand = operand.clone();
        if is_update {
            Current { body: self, field }.visit_expr_mut(&mut operand);
        }
        self.visit_expr_mut(&mut operand);
        *expr = Expr::Verbatim(match comes_first {
            true => {
                let store = store(&amount);
                quote!((match (#operand) { #amount => #store }))
            }
            false => store(&operand),
        });
    }

    /// Makes sure that a modelled method is the standard one, and not that of some trait in scope.
    /// A receiver of exactly the right type finds the inherent method first.
    fn pin_method(
        &self,
        it: &Use<'_>,
        original: &syn::ExprMethodCall,
        receiver: &mut Expr,
        written: Written,
    ) {
        let monitor = self.emitter.monitor;
        let span = written.receiver;
        let pinned = match monitor.change(&it.place, original) {
            Some(Change::Len | Change::IsEmpty | Change::IsSome | Change::IsNone) => {
                if self.emitter.is_for_lints {
                    return;
                }
                quote_spanned!(span=> (&#receiver))
            }
            Some(_) if self.emitter.has_ends(it.place.field) && !monitor.is_at_an_end(it) => {
                quote_spanned!(span=> (&mut #receiver))
            }
            // A reference in a local is reborrowed in two phases, as the field would be.
            Some(_) if self.mode == Mode::Borrowed => {
                Ident::new(&self.local_for(it.place.field).to_string(), span).into_token_stream()
            }
            _ if self.emitter.is_for_lints => return,
            Some(_) if original.args.iter().any(|it| crate::tokens::mentions(it, "self")) => return,
            Some(_) => quote_spanned!(span=> (&mut #receiver)),
            // A method taken to read must not get at the `&mut`.
            None if monitor.effect(it) <= Effect::Lend
                && monitor.shape_of(&it.place) != Shape::Opaque
                && self.method.mutable.contains(&it.place.field) =>
            {
                quote_spanned!(span=> (*&#receiver))
            }
            None => return,
        };
        *receiver = Expr::Verbatim(pinned);
    }
}

/// Puts a dereference in parentheses that have the user's span.
fn parenthesize(operand: &mut Expr, written: Written) {
    if matches!(operand, Expr::Unary(_)) {
        let (paren_token, expr) = (syn::token::Paren(written.receiver), Box::new(operand.clone()));
        *operand = Expr::Paren(syn::ExprParen { attrs: Vec::new(), paren_token, expr });
    }
}

/// The place and the operands of a use, to be changed.
fn parts<'e>(expr: &'e mut Expr, it: &Use<'_>) -> (&'e mut Expr, Vec<&'e mut Expr>) {
    if matches!(it.how, How::Value) {
        return (expr, Vec::new());
    }
    match expr {
        Expr::Assign(syn::ExprAssign { left, right, .. })
        | Expr::Binary(syn::ExprBinary { left, right, .. }) => (left, vec![right]),
        Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::RawAddr(syn::ExprRawAddr { expr, .. }) => (expr, Vec::new()),
        Expr::MethodCall(call) => (&mut call.receiver, call.args.iter_mut().collect()),
        Expr::Call(call) => {
            let mut arguments = call.args.iter_mut();
            match matches!(it.how, How::Exchange { .. }).then(|| arguments.next()).flatten() {
                Some(Expr::Reference(borrow)) => (&mut borrow.expr, arguments.collect()),
                _ => (&mut call.func, arguments.collect()),
            }
        }
        _ => (expr, Vec::new()),
    }
}

/// Replaces the field by the parameter of its update.
struct Current<'b, 'a> {
    body: &'b Body<'a>,
    field: FieldId,
}

impl VisitMut for Current<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match self.body.emitter.monitor.place(unparenthesized(expr)) {
            Some(place) if place.field == self.field => {
                let current = local("current");
                *expr = Expr::Verbatim(quote_spanned!(place.root.span()=> (#current)));
            }
            _ => syn::visit_mut::visit_expr_mut(self, expr),
        }
    }
}
