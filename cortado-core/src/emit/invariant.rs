//! Tests, of every state that is built, what the proofs take for granted.

use std::collections::BTreeSet;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use super::Emitter;
use super::layout::Part;
use super::names::primitive;
use crate::ir::{FieldId, Type};
use crate::plan::{Fact, Operand};
use crate::standard::types::{Container, Element, Shape};

impl Emitter<'_> {
    /// The tests, after the lengths that they and the layout need.
    pub fn initial_tests(&self, is_const: bool) -> TokenStream {
        let length = |field: FieldId| self.length_of_initial(field, is_const);
        let is_measurable = |operand: &Operand| match *operand {
            Operand::Field(field) => {
                matches!(self.monitor.field(field).shape, Shape::Scalar(_))
                    || length(field).is_some()
            }
            _ => true,
        };
        let facts = self.plan.invariant.facts.iter().copied();
        let facts: Vec<Fact> =
            facts.filter(|fact| fact.operands().iter().all(is_measurable)).collect();
        let holds_options = |&field: &FieldId| {
            let field = self.monitor.field(field);
            field.has_slots && matches!(field.shape, Shape::Sequence(_, Element::Option))
        };
        let limited: Vec<FieldId> = self
            .program
            .field_ids()
            .filter(holds_options)
            .filter(|&it| length(it).is_some())
            .collect();
        let is_needed = |&field: &FieldId| {
            facts.iter().any(|fact| fact.mentions(|it| it == field))
                || limited.contains(&field)
                || self
                    .plan
                    .rings
                    .iter()
                    .any(|ring| ring.buffer == field || ring.modulus == Operand::Field(field))
                || !self.layout.path(Part::Length(field)).is_empty()
        };
        let needed: BTreeSet<FieldId> = self.program.field_ids().filter(is_needed).collect();
        let lengths = needed.into_iter().filter_map(|field| {
            let name = self.initial_length(field);
            length(field).map(|length| quote!(let #name = #length;))
        });
        let limited = limited.iter().map(|&field| self.initial_length(field));
        let facts = facts.iter().map(|&fact| self.fact(fact));
        quote! {
            #(#lengths)*
            #(__rt::confirm_length(#limited);)*
            #(__rt::confirm_invariant(#facts);)*
        }
    }

    /// Only `Vec`s and arrays can be asked at compile time.
    fn length_of_initial(&self, field: FieldId, is_const: bool) -> Option<TokenStream> {
        let (about, value) = (self.monitor.field(field), self.initial(field));
        match about.shape {
            Shape::Sequence(Container::BoxedSlice, _) | Shape::Collection if is_const => None,
            Shape::Sequence(Container::Array | Container::BoxedSlice, _) => {
                Some(quote!(<[_]>::len(&#value)))
            }
            Shape::Sequence(Container::Vec, _) | Shape::Collection => {
                let ty = self.stored_type(field, &about.ty);
                Some(quote!(<#ty>::len(&#value)))
            }
            _ => None,
        }
    }

    pub fn initial_operand(&self, operand: Operand) -> TokenStream {
        match operand {
            Operand::Field(field) => match self.monitor.field(field).shape {
                Shape::Scalar(_) => self.initial(field).into_token_stream(),
                _ => self.initial_length(field).into_token_stream(),
            },
            Operand::Const(id) => {
                let (value, ty) = (
                    &self.lowered.constants[id.0].portable,
                    primitive(Type::Int(self.program.constants[id.0].ty)),
                );
                quote!(::core::convert::identity::<#ty>(#value))
            }
            Operand::Literal(value) => Literal::i128_suffixed(value).into_token_stream(),
        }
    }

    fn fact(&self, fact: Fact) -> TokenStream {
        let operands = fact.operands().into_iter().map(|operand| self.initial_operand(operand));
        let values: Vec<TokenStream> =
            operands.map(|it| quote!((#it as ::core::primitive::i128))).collect();
        match (fact, values.as_slice()) {
            (Fact::AtMost(..), [a, b]) => quote!(#a <= #b),
            (Fact::Index(..), [index, bound]) => quote!(#index < #bound || #index == 0),
            (Fact::Ring { offset, .. }, [tail, head, count, modulus]) => {
                let offset =
                    (offset != 0).then(|| Literal::i128_unsuffixed(offset.into())).into_iter();
                quote!(#modulus == 0 || (#head + #count #(+ #offset)* - #tail) % #modulus == 0)
            }
            _ => quote!(true),
        }
    }
}
