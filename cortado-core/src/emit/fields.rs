//! What becomes of each use of a field.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{BinOp, Expr, parse_quote_spanned};

use super::body::{Body, Mode, located};
use super::marks::Mark;
use super::{Emitter, local};
use crate::ir::FieldId;
use crate::plan::Storage;
use crate::syntax::models::{self, Change};
use crate::syntax::normalize::generated_at;
use crate::syntax::types::Shape;
use crate::syntax::uses::{Effect, How, Projection, Use, is_self};

impl Emitter<'_> {
    /// The local through which a body reaches a field.
    pub fn local_for(&self, field: FieldId) -> Ident {
        local(&format!("self_{}", self.program.field(field).name))
    }

    pub fn length_for(&self, buffer: FieldId) -> Ident {
        local(&format!("len_of_{}", self.program.field(buffer).name))
    }
}

impl Body<'_> {
    /// The local, or the member of the view, that stands for a field.
    fn handle(&self, field: FieldId) -> TokenStream {
        let (this, name) = (local("this"), self.emitter.field_ident(field));
        if self.mode == Mode::Viewed {
            quote!(#this.#name)
        } else {
            self.emitter.local_for(field).into_token_stream()
        }
    }

    pub fn reborrow(&self, field: FieldId, mutable: bool) -> TokenStream {
        let is_handle =
            self.emitter.is_atomic(field) || self.emitter.monitor.field(field).is_buffer;
        let (mutability, handle) = (mutable.then(|| quote!(mut)), self.handle(field));
        if is_handle && self.mode == Mode::Viewed {
            quote!(&#mutability #handle)
        } else {
            quote!(&#mutability *#handle)
        }
    }

    pub fn length(&self, buffer: FieldId) -> TokenStream {
        let handle = self.handle(buffer);
        // In an operation's outer function there is only the view.
        match self.mode == Mode::Viewed && !self.method.usage.may_wait() {
            true => quote!(#handle.length()),
            false => self.emitter.length_for(buffer).into_token_stream(),
        }
    }

    /// A field that is not atomic, as a place.
    pub fn place(&self, field: FieldId, span: Span) -> Expr {
        let handle = located(self.handle(field), span);
        match self.emitter.monitor.field(field).is_buffer {
            true => parse_quote_spanned!(span=> *#handle.all),
            false => parse_quote_spanned!(span=> *#handle),
        }
    }

    /// Rewrites `expr`, which is a use of a field as a whole.
    pub fn field_use(&mut self, expr: &mut Expr) {
        let original = expr.clone();
        let monitor = self.emitter.monitor;
        let Some(it) = monitor.use_of(&original) else { return };
        let (field, span) = (it.place.field, generated_at(&original));
        if monitor.field(field).is_buffer && it.is_length() {
            let length = located(self.length(field), span);
            let is_len = matches!(it.how, How::Method(call) if call.method == "len");
            *expr = if is_len {
                parse_quote_spanned!(span=> #length)
            } else {
                parse_quote_spanned!(span=> (#length == 0))
            };
            return;
        }
        let mark = self.mark_for(&it);
        let (place, mut operands) = parts(expr, &it);
        if self.emitter.is_atomic(field) {
            let is_update = matches!(it.how, How::Assign(value) if monitor.is_update(field, value));
            if is_update {
                operands
                    .iter_mut()
                    .for_each(|value| Current { body: self, field }.visit_expr_mut(value));
            }
            operands.iter_mut().for_each(|operand| self.visit_expr_mut(operand));
            let handle = located(self.handle(field), span);
            match (&it.how, operands.first()) {
                (How::Assign(_) | How::Compound(..), Some(operand)) => {
                    *expr =
                        Expr::Verbatim(self.atomic_store(&it, &handle, operand, is_update, span));
                }
                _ => *place = Expr::Verbatim(quote_spanned!(span=> #handle.get())),
            }
            return;
        }
        let is_indexed = monitor.field(field).is_buffer
            && matches!(it.place.path.first(), Some(Projection::Index(_)));
        self.rewrite_place(place, field, is_indexed);
        operands.iter_mut().for_each(|operand| self.visit_expr_mut(operand));
        if let (Mark::AfterOperand, Some(last)) = (mark, operands.pop()) {
            let region = local("region");
            *last = Expr::Verbatim(quote_spanned!(span=> #region.writes(#last)));
        }
        if let (How::Method(original), Expr::MethodCall(call)) = (&it.how, &mut *expr)
            && let Some(qualified) = self.pin_method(&it, original, call, span)
        {
            *expr = qualified;
        }
        if mark == Mark::After {
            let store = syn::Stmt::Expr(expr.clone(), Some(syn::Token![;](span)));
            let mark = self.mark();
            let block = syn::Block {
                brace_token: syn::token::Brace(span),
                stmts: vec![store, syn::parse_quote!(#mark)],
            };
            *expr = Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block });
        }
    }

    fn rewrite_place(&mut self, place: &mut Expr, field: FieldId, is_indexed: bool) {
        match place {
            Expr::Field(access) if is_self(&access.base) => {
                // The `*` stands where `self` did, so that an error marks all of `self.field`.
                let span = generated_at(&access.base);
                let handle = located(self.handle(field), generated_at(&access.member));
                *place = match (is_indexed, self.emitter.monitor.field(field).is_buffer) {
                    (true, _) => parse_quote_spanned!(span=> #handle),
                    (false, true) => self.place(field, span),
                    (false, false) => parse_quote_spanned!(span=> *#handle),
                };
            }
            Expr::Index(access) => {
                self.rewrite_place(&mut access.expr, field, is_indexed);
                self.visit_expr_mut(&mut access.index);
            }
            Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => {
                self.rewrite_place(inner, field, is_indexed)
            }
            _ => {}
        }
    }

    fn atomic_store(
        &self,
        it: &Use<'_>,
        handle: &TokenStream,
        operand: &Expr,
        is_update: bool,
        span: Span,
    ) -> TokenStream {
        let (region, current, amount) = (local("region"), local("current"), local("amount"));
        let storage = self.emitter.plan.storage[it.place.field.0];
        let is_exact =
            matches!(storage, Storage::Atomic { exact: true, .. } | Storage::Split { .. });
        let store = |operand: &dyn ToTokens| match it.how {
            How::Compound(BinOp::AddAssign(_), _) if is_exact => {
                quote_spanned!(span=> #handle.add(#region, #operand))
            }
            How::Compound(BinOp::SubAssign(_), _) if is_exact => {
                quote_spanned!(span=> #handle.sub(#region, #operand))
            }
            How::Compound(op, _) => {
                quote_spanned!(span=> #handle.update(#region, #operand, |mut #current, #amount| { #current #op #amount; #current }))
            }
            _ if is_update => {
                quote_spanned!(span=> #handle.update(#region, (), |#current, ()| #operand))
            }
            _ => quote_spanned!(span=> #handle.set(#region, #operand)),
        };
        let monitor = self.emitter.monitor;
        if !it
            .operands()
            .iter()
            .any(|operand| monitor.with_callees(monitor.scan(operand)).may_wait())
        {
            return store(operand);
        }
        // The field cannot be borrowed until the wait is over.
        let store = store(&amount);
        quote_spanned!(span=> (match (#operand) { #amount => #store }))
    }

    /// Makes sure that a modelled method is the standard one, and not that of some trait in scope.
    /// A receiver of exactly the right type finds the inherent method first.
    fn pin_method(
        &self,
        it: &Use<'_>,
        original: &syn::ExprMethodCall,
        call: &mut syn::ExprMethodCall,
        span: Span,
    ) -> Option<Expr> {
        let monitor = self.emitter.monitor;
        let (field, shape, name) =
            (monitor.field(it.place.field), monitor.shape_of(&it.place), call.method.to_string());
        let (receiver, arguments) = (&call.receiver, &call.args);
        if field.is_buffer && it.place.slot().is_some() && models::is_brief_on_slot(shape, &name) {
            let method = &call.method;
            match name.as_str() {
                "clone" => {
                    return Some(Expr::Verbatim(
                        quote_spanned!(span=> ::core::clone::Clone::#method(&#receiver)),
                    ));
                }
                "take" | "replace" => {
                    return Some(Expr::Verbatim(
                        quote_spanned!(span=> ::core::option::Option::#method(&mut #receiver, #arguments)),
                    ));
                }
                _ => {}
            }
        }
        let handle = located(self.handle(it.place.field), span);
        let pinned = match models::change(field, original).filter(|_| it.place.path.is_empty()) {
            Some(Change::Len | Change::IsEmpty | Change::IsSome | Change::IsNone) => {
                quote_spanned!(span=> (&#receiver))
            }
            Some(_) if self.mode == Mode::Borrowed => handle,
            Some(_) => quote_spanned!(span=> (&mut #receiver)),
            // A method taken to read must not get at the `&mut`.
            None if monitor.effect(it) <= Effect::Lend
                && shape != Shape::Opaque
                && self.method.mutable.contains(&it.place.field) =>
            {
                quote_spanned!(span=> (*&#receiver))
            }
            None => return None,
        };
        *call.receiver = Expr::Verbatim(pinned);
        None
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
        match self.body.emitter.monitor.place(expr) {
            Some(place) if place.field == self.field => {
                let current = local("current");
                *expr = syn::parse_quote!(#current);
            }
            _ => syn::visit_mut::visit_expr_mut(self, expr),
        }
    }
}
