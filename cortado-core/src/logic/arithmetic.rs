//! Rust's integers as ranged mathematical ones, with wrapping and panics made explicit. Bit vectors
//! would be exact, but the solver cannot prove a ring's invariant over them.

use super::term::{Form, Symbol, Term, Terms};
use crate::ir::{BinaryOp, Comparison, IntType, Overflow, Type};

/// A product of this many others is an unknown. Z3's work on deeper ones, such as a hash makes, is
/// not counted against its limit.
const MAX_PRODUCTS: u32 = 1;

/// The value of an expression, and when it panics instead.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub value: Term,
    pub panics: Term,
}

impl Terms {
    pub fn compare(&mut self, comparison: Comparison, a: Term, b: Term) -> Term {
        match (comparison, self.is_bool(a)) {
            (Comparison::Equal, _) => self.equal(a, b),
            (Comparison::Less, false) => self.less(a, b),
            (Comparison::AtMost, false) => self.at_most(a, b),
            (Comparison::Less, true) => self.without(b, a),
            (Comparison::AtMost, true) => {
                let greater = self.without(a, b);
                self.not(greater)
            }
        }
    }

    pub fn cast(&mut self, from: Type, to: IntType, value: Term) -> Term {
        if from == Type::Bool {
            let (one, zero) = (self.int(1), self.int(0));
            return self.choose(value, one, zero);
        }
        let fits = self.fits(value, to);
        let truncated = self.symbol(Symbol::Result(None, value, value), Type::Int(to));
        self.choose(fits, value, truncated)
    }

    pub fn binary(&mut self, op: BinaryOp, ty: IntType, a: Term, b: Term) -> Outcome {
        let unknown = self.symbol(Symbol::Result(Some(op), a, b), Type::Int(ty));
        let never = self.bool(false);
        let (value, panics) = match (op, self.form(a), self.form(b)) {
            (BinaryOp::Add(overflow), ..) => {
                let exact = self.add(a, b);
                self.overflowing(exact, ty, overflow, None)
            }
            (BinaryOp::Sub(overflow), ..) => {
                let exact = self.sub(a, b);
                self.overflowing(exact, ty, overflow, None)
            }
            (BinaryOp::Mul(overflow), Form::Int(factor), _)
            | (BinaryOp::Mul(overflow), _, Form::Int(factor))
                if self.nested_products(a).max(self.nested_products(b)) < MAX_PRODUCTS =>
            {
                let exact =
                    self.scale(factor, if self.form(a) == Form::Int(factor) { b } else { a });
                self.overflowing(exact, ty, overflow, Some(unknown))
            }
            (BinaryOp::Mul(Overflow::Plain), ..) => {
                (unknown, self.symbol(Symbol::Result(Some(op), a, b), Type::Bool))
            }
            (BinaryOp::Rem, ..) => (self.remainder(a, b, unknown), self.cannot_divide(ty, a, b)),
            (BinaryOp::Div, ..) => (unknown, self.cannot_divide(ty, a, b)),
            (BinaryOp::BitAnd, _, Form::Int(mask))
                if !ty.signed && (mask + 1).count_ones() == 1 =>
            {
                let modulus = self.int(mask + 1);
                (self.remainder(a, modulus, unknown), never)
            }
            (BinaryOp::Min | BinaryOp::Max, ..) => {
                let ordered = self.at_most(a, b);
                (
                    if op == BinaryOp::Min {
                        self.choose(ordered, a, b)
                    } else {
                        self.choose(ordered, b, a)
                    },
                    never,
                )
            }
            _ => (unknown, never),
        };
        Outcome { value, panics }
    }

    /// `wrapped`: the wrapped result, if `exact` can be more than one turn out of range.
    fn overflowing(
        &mut self,
        exact: Term,
        ty: IntType,
        overflow: Overflow,
        wrapped: Option<Term>,
    ) -> (Term, Term) {
        let (least, greatest) = self.bounds(ty);
        let span = self.sub(greatest, least);
        let span = self.offset(span, 1);
        let (if_above, if_below) = match (overflow, wrapped) {
            (Overflow::Saturating, _) => (greatest, least),
            (_, Some(wrapped)) => (wrapped, wrapped),
            (_, None) => (self.sub(exact, span), self.add(exact, span)),
        };
        let (above, below) = (self.less(greatest, exact), self.less(exact, least));
        let otherwise = self.choose(below, if_below, exact);
        let checked = match overflow {
            Overflow::Plain => self.symbol(Symbol::OverflowChecks, Type::Bool),
            _ => self.bool(false),
        };
        let overflows = self.or(above, below);
        (self.choose(above, if_above, otherwise), self.and(checked, overflows))
    }

    /// Exact for `0 <= a < 2n`, which covers stepping round a ring. Beyond that, only its range.
    fn remainder(&mut self, a: Term, n: Term, unknown: Term) -> Term {
        let zero = self.int(0);
        let reduced = self.sub(a, n);
        let (once, twice, in_range) =
            (self.less(a, n), self.less(reduced, n), self.less(unknown, n));
        let far = self.choose(in_range, unknown, zero);
        let beyond = self.choose(twice, reduced, far);
        let value = self.choose(once, a, beyond);
        let natural = [self.at_most(zero, a), self.less(zero, n)];
        let natural = self.all(natural);
        self.choose(natural, value, unknown)
    }

    fn cannot_divide(&mut self, ty: IntType, a: Term, b: Term) -> Term {
        let (least, minus_one) = (self.bounds(ty).0, self.int(-1));
        let overflows = [self.bool(ty.signed), self.equal(a, least), self.equal(b, minus_one)];
        let (overflows, by_zero) = (self.all(overflows), self.is_zero(b));
        self.or(overflows, by_zero)
    }
}
