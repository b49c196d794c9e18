//! Code written from the IR: transactions, and the guards that signallers test.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::layout::Part;
use super::witnesses::constant_name;
use super::{Emitter, local};
use crate::ir::{BinaryOp, Comparison, Expr, FieldId, FieldKind, Overflow, RegionId, Type, VarId};
use crate::plan::{Action, Queue};
use crate::script;

pub fn primitive(ty: Type) -> TokenStream {
    let name = format_ident!("{}", ty.name());
    quote!(::core::primitive::#name)
}

impl Emitter<'_> {
    /// Applies the region's effect in one atomic step, if it is a transaction. The user's own
    /// statements then run on the values that the step found, for their result.
    pub fn transaction(&self, id: RegionId) -> Option<TokenStream> {
        let (region, script) =
            (&self.protocol.regions[id.0], self.plan.region(id).transaction.as_ref()?);
        let (this, word, wrote, running) =
            (local("this"), local("word"), local("wrote"), local("region"));
        let writer = Writer { emitter: self, never_panics: false };
        let inputs = region
            .inputs(self.program)
            .into_iter()
            .flatten()
            .filter(|&var| script::mentions(script, &Expr::Var(var)));
        let inputs = inputs.map(|var| {
            let (name, waiter) = (writer.var(var), local("waiter"));
            let value = self
                .lowered
                .names
                .get(&var)
                .map_or_else(|| quote!(#waiter.is_last_try()), |ident| quote!(#ident));
            let ty = primitive(self.program.vars[var.0].ty);
            quote!(let #name: #ty = #value;)
        });
        let is_constant = |field: &FieldId| {
            !region.uses(*field) && script::mentions(script, &Expr::Field(*field))
        };
        let constants = self
            .program
            .field_ids()
            .filter(is_constant)
            .map(|field| self.read(&quote!(#this.__state), field));
        let atoms: Vec<Ident> =
            region.footprints.keys().map(|&field| self.field_ident(field)).collect();
        let values: Vec<Ident> =
            region.footprints.keys().map(|&field| writer.field(field)).collect();
        let (first, actions) = (&atoms[0], writer.actions(script));
        let quiet = super::quiet();
        Some(quote! {
            #quiet
            let #word = #this.#first.transact(&#running, |mut #word, #wrote| {
                #(#inputs)*
                #(#constants)*
                #(let mut #values = #this.#atoms.unpack(#word);)*
                #actions
                #(#word = #this.#atoms.pack(#word, #values);)*
                #word
            });
            #(unsafe { #this.#atoms.replay(#word) };)*
        })
    }

    /// Binds the modelled value of a field that is not in a word.
    fn read(&self, state: &TokenStream, field: FieldId) -> TokenStream {
        let (name, place) = (
            Writer { emitter: self, never_panics: false }.field(field),
            self.layout.place(state, Part::Field(field)),
        );
        let value = match self.program.field(field).kind {
            FieldKind::Scalar { ty, .. } if self.is_atomic(field) => {
                let (ty, location) = (primitive(ty), self.location(state, field));
                quote!(<#ty as __rt::Scalar>::from_bits(__rt::Location::load(&#location)))
            }
            FieldKind::Buffer { .. } => quote!(#place.length()),
            FieldKind::Collection => quote!((&*unsafe { #place.held() }).len()),
            FieldKind::Option => quote!((&*unsafe { #place.held() }).is_some()),
            _ => quote!(*unsafe { #place.held() }),
        };
        quote!(let #name = #value;)
    }

    /// The function with which a signaller asks whether a sleeper's guard may hold.
    pub fn guard_tests(&self) -> TokenStream {
        let is_tested =
            |queue: &usize| self.plan.regions.iter().any(|region| region.tested.contains(queue));
        let arms = (0..self.plan.queues.len()).filter(is_tested).map(|index| {
            let test = self.guard_test(&self.plan.queues[index]);
            quote!(#index => #test,)
        });
        let (state, ty, queue, locals) =
            (local("state"), self.state_in_block(), local("queue"), local("locals"));
        let quiet = super::quiet();
        quote! {
            #quiet
            unsafe fn __may_hold(#state: &#ty, #queue: ::core::primitive::usize, #locals: &[::core::primitive::i128]) -> ::core::primitive::bool {
                match #queue {
                    #(#arms)*
                    _ => true,
                }
            }
        }
    }

    fn guard_test(&self, queue: &Queue) -> Option<TokenStream> {
        let (script, keys) = queue.test.as_ref()?;
        let (writer, state, locals) =
            (Writer { emitter: self, never_panics: true }, local("state"), local("locals"));
        let state = quote!(#state);
        let fields = queue.tested_fields(self.program);
        let word_name = |word: FieldId| local(&format!("word_{}", word.0));
        let words: BTreeSet<FieldId> =
            fields.iter().filter_map(|&field| self.plan.word_of(field)).collect();
        let words = words.into_iter().map(|word| {
            let (name, place) = (word_name(word), self.layout.place(&state, Part::Word(word)));
            quote!(let #name = __rt::Location::load(&#place.field(0, 64));)
        });
        let fields = fields.iter().map(|&field| {
            match self.plan.word_of(field).zip(self.program.field(field).ty()) {
                Some((word, ty)) => {
                    let (name, word, ty, shift) =
                        (writer.field(field), word_name(word), primitive(ty), self.bits(field).0);
                    quote!(let #name = <#ty as __rt::Scalar>::from_bits(#word >> #shift);)
                }
                None => self.read(&state, field),
            }
        });
        let keys = keys.iter().enumerate().map(|(index, &var)| {
            match (writer.var(var), self.program.vars[var.0].ty) {
                (name, Type::Bool) => quote!(let #name = #locals[#index] != 0;),
                (name, ty) => {
                    let ty = primitive(ty);
                    quote!(let #name = #locals[#index] as #ty;)
                }
            }
        });
        let actions = writer.actions(script);
        // Arithmetic that fails gives `None`. The waiter is woken, to meet the failure itself.
        Some(quote!(__rt::once(|| { #(#words)* #(#fields)* #(#keys)* #actions }).unwrap_or(true)))
    }
}

struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    never_panics: bool,
}

impl Writer<'_> {
    fn var(&self, var: VarId) -> Ident {
        match self.emitter.program.vars[var.0].name.as_str() {
            "" => local(&format!("value_{}", var.0)),
            name => local(&format!("{name}_{}", var.0)),
        }
    }

    fn field(&self, field: FieldId) -> Ident {
        local(&format!("{}_now", self.emitter.program.field(field).name))
    }

    fn actions(&self, script: &[Action]) -> TokenStream {
        let actions = script.iter().map(|action| match action {
            Action::Let(var, value) => {
                let (name, value) = (self.var(*var), self.expr(value));
                quote!(let #name = #value;)
            }
            Action::Store(field, value) => {
                let (name, value, wrote) = (self.field(*field), self.expr(value), local("wrote"));
                quote!(#name = #value; #wrote.set(true);)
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
                let name = constant_name(*id);
                quote!(Self::#name())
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
                self.binary(*op, &self.operand(left), &self.operand(right))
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

    fn binary(&self, op: BinaryOp, left: &TokenStream, right: &TokenStream) -> TokenStream {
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
            Overflow::Plain if !self.never_panics => return quote!(#left #symbol #right),
            Overflow::Plain => ("checked", Some(quote!(?))),
            Overflow::Wrapping => ("wrapping", None),
            Overflow::Saturating => ("saturating", None),
        };
        let method = format_ident!("{prefix}_{name}");
        quote!(#left.#method(#right) #suffix)
    }
}
