//! The IR's expressions and scripts as Rust.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::Emitter;
use super::names::{constant_name, local, primitive};
use crate::ir::{BinaryOp, Comparison, Expr, FieldId, FieldKind, Overflow, Region, Type, VarId};
use crate::plan::Action;

pub struct Writer<'a> {
    pub emitter: &'a Emitter<'a>,
    /// The region in whose statements the arithmetic may panic. With none, it never does.
    pub panics_in: Option<&'a Region>,
}

impl Writer<'_> {
    pub fn var(&self, var: VarId) -> Ident {
        match self.emitter.program.vars[var.0].name.as_str() {
            "" => local(&format!("value_{}", var.0)),
            name => local(&format!("{name}_{}", var.0)),
        }
    }

    pub fn field(&self, field: FieldId) -> Ident {
        local(&format!("{}_now", self.emitter.program.field(field).name))
    }

    /// Binds a variable of the script to the user's local, or to what the waiter knows of its limit.
    pub fn input(&self, var: VarId) -> TokenStream {
        let (name, waiter) = (self.var(var), local("waiter"));
        let mut instances = self.emitter.program.waits.iter().flat_map(|it| &it.instances);
        let value = match self.emitter.lowered.names.get(&var) {
            Some(ident) => quote!(#ident),
            None if instances.any(|it| it.out_of_turn == Some(var)) => quote!(!#waiter.has_turn()),
            None => quote!(#waiter.is_last_try()),
        };
        let ty = primitive(self.emitter.program.vars[var.0].ty);
        quote!(let #name: #ty = #value;)
    }

    pub fn unpack(&self, field: FieldId, word: &Ident, is_mutable: bool) -> TokenStream {
        let (name, [start, end]) = (self.field(field), self.emitter.bits(field));
        let (ty, mutability) = (
            self.emitter.program.field(field).ty().map(primitive),
            is_mutable.then(|| quote!(mut)),
        );
        quote!(let #mutability #name = __rt::unpack::<#ty>(#word, #start..#end);)
    }

    /// Binds the modelled value of a field that is in no word. `reference` is one to its cell's value.
    pub fn read(
        &self,
        field: FieldId,
        state: &TokenStream,
        reference: &TokenStream,
    ) -> TokenStream {
        let value = match self.emitter.program.field(field).kind {
            _ if self.emitter.is_atomic(field) => self.emitter.load(state, field),
            _ if self.emitter.has_ends(field) => self.emitter.stored_length(state, field),
            FieldKind::Buffer { .. } => self.emitter.stored_length(state, field),
            FieldKind::Collection => quote!(#reference.len()),
            FieldKind::Option => quote!(#reference.is_some()),
            FieldKind::Scalar { .. } | FieldKind::Opaque => quote!(*#reference),
        };
        let name = self.field(field);
        quote!(let #name = #value;)
    }

    /// Where the user wrote `expr`, so that its panic points there.
    fn site(&self, region: &Region, expr: &Expr) -> Span {
        let sites = || self.emitter.lowered.sites.iter().filter(|(written, ..)| written == expr);
        let site = sites().find(|(_, node, _)| region.nodes.contains(node)).or(sites().next());
        site.map_or_else(Span::call_site, |(_, _, span)| *span)
    }

    pub fn actions(&self, script: &[Action]) -> TokenStream {
        let actions = script.iter().map(|action| match action {
            Action::Let(var, value) => {
                let (name, value) = (self.var(*var), self.expr(value));
                quote!(let #name = #value;)
            }
            Action::Store(field, value) => {
                let (name, value, call) = (self.field(*field), self.expr(value), local("call"));
                quote!(#name = #value; #call.wrote();)
            }
            Action::If(condition, then, otherwise) => {
                let (condition, then, otherwise) =
                    (self.expr(condition), self.actions(then), self.actions(otherwise));
                let otherwise = (!otherwise.is_empty()).then(|| quote!(else { #otherwise }));
                quote!(if #condition { #then } #otherwise)
            }
            Action::Answer(holds) => quote!(::core::option::Option::Some(#holds)),
        });
        actions.collect()
    }

    fn operand(&self, expr: &Expr) -> TokenStream {
        let tokens = self.expr(expr);
        match expr {
            Expr::Bool(_)
            | Expr::Int(0.., _)
            | Expr::Max(_)
            | Expr::Var(_)
            | Expr::Const(_)
            | Expr::Field(_) => tokens,
            _ => quote!((#tokens)),
        }
    }

    fn expr(&self, expr: &Expr) -> TokenStream {
        match expr {
            Expr::Bool(value) => quote!(#value),
            Expr::Int(value, ty) => {
                let sign = (*value < 0).then(|| quote!(-));
                let literal: Result<Literal, _> =
                    format!("{}{}", value.abs(), Type::Int(*ty).name()).parse();
                let literal = literal.ok();
                quote!(#sign #literal)
            }
            Expr::Max(ty) => {
                let ty = primitive(Type::Int(*ty));
                quote!(#ty::MAX)
            }
            Expr::Var(var) => quote::ToTokens::into_token_stream(self.var(*var)),
            Expr::Field(field) => quote::ToTokens::into_token_stream(self.field(*field)),
            Expr::Const(id) => {
                let (own, name) = (self.emitter.own_type(), constant_name(*id));
                quote!(#own::#name())
            }
            Expr::Compare(comparison, left, right) => {
                self.comparison(*comparison, true, left, right)
            }
            Expr::Not(inner) => match &**inner {
                Expr::Compare(comparison, left, right) => {
                    self.comparison(*comparison, false, left, right)
                }
                inner => {
                    let inner = self.operand(inner);
                    quote!(!#inner)
                }
            },
            Expr::Cast { to, value, .. } => {
                let (value, to) = (self.operand(value), primitive(Type::Int(*to)));
                quote!(#value as #to)
            }
            Expr::Binary(op, _, left, right) => {
                self.binary(expr, *op, &self.operand(left), &self.operand(right))
            }
        }
    }

    fn comparison(
        &self,
        comparison: Comparison,
        holds: bool,
        left: &Expr,
        right: &Expr,
    ) -> TokenStream {
        let (left, right) = (self.operand(left), self.operand(right));
        match (comparison, holds) {
            (Comparison::Less, true) => quote!(#left < #right),
            (Comparison::Less, false) => quote!(#left >= #right),
            (Comparison::AtMost, true) => quote!(#left <= #right),
            (Comparison::AtMost, false) => quote!(#left > #right),
            (Comparison::Equal, true) => quote!(#left == #right),
            (Comparison::Equal, false) => quote!(#left != #right),
        }
    }

    fn binary(
        &self,
        whole: &Expr,
        op: BinaryOp,
        left: &TokenStream,
        right: &TokenStream,
    ) -> TokenStream {
        let (name, symbol, overflow) = match op {
            BinaryOp::Add(overflow) => ("add", quote!(+), overflow),
            BinaryOp::Sub(overflow) => ("sub", quote!(-), overflow),
            BinaryOp::Mul(overflow) => ("mul", quote!(*), overflow),
            BinaryOp::Div => ("div", quote!(/), Overflow::Plain),
            BinaryOp::Rem => ("rem", quote!(%), Overflow::Plain),
            BinaryOp::BitAnd => return quote!(#left & #right),
            BinaryOp::BitOr => return quote!(#left | #right),
            BinaryOp::BitXor => return quote!(#left ^ #right),
            BinaryOp::Min => return quote!(::core::cmp::min(#left, #right)),
            BinaryOp::Max => return quote!(::core::cmp::max(#left, #right)),
        };
        let (prefix, suffix) = match overflow {
            Overflow::Plain if let Some(region) = self.panics_in => {
                let site = self.site(region, whole);
                let symbol = symbol.into_iter().map(|mut it| {
                    it.set_span(site);
                    it
                });
                return quote_spanned!(site=> (#left) #(#symbol)* (#right));
            }
            Overflow::Plain => ("checked", Some(quote!(?))),
            Overflow::Wrapping => ("wrapping", None),
            Overflow::Saturating => ("saturating", None),
        };
        let method = format_ident!("{prefix}_{name}");
        quote!(#left.#method(#right) #suffix)
    }
}
