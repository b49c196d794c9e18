//! The shapes of fact that an invariant is made of.

use std::collections::BTreeMap;

use super::symbolic::{Executor, Place, Store};
use super::term::{Symbol, Term, Terms};
use crate::ir::{ConstId, FieldId, NodeId, RegionId, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operand {
    /// Its modelled value.
    Field(FieldId),
    Const(ConstId),
    Literal(i128),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    AtMost(Operand, Operand),
    /// Less than the bound, or zero, since the bound may be.
    Index(FieldId, Operand),
    /// `tail == (head + count + offset) % modulus`, unless the modulus is zero.
    Ring {
        tail: FieldId,
        head: FieldId,
        count: FieldId,
        offset: i8,
        modulus: Operand,
    },
}

/// What holds each time round a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoopFact {
    State(Fact),
    AtMost(Place, Place),
    /// [`Fact::Index`] of a local.
    Index(Place, Operand),
    /// The first has gone round as many steps as the second has gone up.
    InStep(Place, Place, Operand),
    /// The flag is as it was before the loop, unless the counter has gone up.
    SetLater(Place, Place),
    /// The first plus this multiple of the second is what it was before the loop.
    Conserved(Place, i8, Place),
    /// It has not fallen if true, and has not risen if false.
    Monotone(Place, bool),
}

/// What holds between regions, and at the heads of the loops within them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Invariant {
    pub facts: Vec<Fact>,
    pub loops: BTreeMap<(RegionId, NodeId), Vec<LoopFact>>,
}

impl Fact {
    pub fn operands(self) -> Vec<Operand> {
        match self {
            Self::AtMost(a, b) => vec![a, b],
            Self::Index(index, bound) => vec![Operand::Field(index), bound],
            Self::Ring { tail, head, count, modulus, .. } => {
                vec![Operand::Field(tail), Operand::Field(head), Operand::Field(count), modulus]
            }
        }
    }

    pub fn mentions(self, test: impl Fn(FieldId) -> bool) -> bool {
        self.operands()
            .into_iter()
            .any(|operand| matches!(operand, Operand::Field(field) if test(field)))
    }
}

impl Terms {
    fn is_index(&mut self, index: Term, bound: Term) -> Term {
        let cases = [self.less(index, bound), self.is_zero(index)];
        self.any(cases)
    }

    /// The congruence, for the few multiples of the modulus that indices can differ by.
    fn goes_round(&mut self, [tail, head, count]: [Term; 3], offset: i8, modulus: Term) -> Term {
        let reach = self.add(head, count);
        let reach = self.offset(reach, offset.into());
        let gap = self.sub(reach, tail);
        let turns = [0, 1, -1, 2].map(|turns| {
            let whole = self.scale(turns, modulus);
            self.equal(gap, whole)
        });
        let empty = self.is_zero(modulus);
        self.any(turns.into_iter().chain([empty]))
    }
}

impl Executor<'_> {
    pub fn operand(&mut self, store: &Store, operand: Operand) -> Term {
        match operand {
            Operand::Field(field) => self.get(store, Place::Field(field)),
            Operand::Const(id) => {
                self.terms.symbol(Symbol::Const(id), Type::Int(self.program.constants[id.0].ty))
            }
            Operand::Literal(value) => self.terms.int(value),
        }
    }

    pub fn fact(&mut self, store: &Store, fact: Fact) -> Term {
        let values: Vec<Term> =
            fact.operands().into_iter().map(|it| self.operand(store, it)).collect();
        match fact {
            Fact::AtMost(..) => self.terms.at_most(values[0], values[1]),
            Fact::Index(..) => self.terms.is_index(values[0], values[1]),
            Fact::Ring { offset, .. } => {
                self.terms.goes_round([values[0], values[1], values[2]], offset, values[3])
            }
        }
    }

    pub fn facts(&mut self, store: &Store, facts: &[Fact]) -> Term {
        let terms: Vec<Term> = facts.iter().map(|&fact| self.fact(store, fact)).collect();
        self.terms.all(terms)
    }

    /// `before` is the store with which the loop was entered.
    pub fn loop_fact(&mut self, before: &Store, store: &Store, fact: LoopFact) -> Term {
        match fact {
            LoopFact::State(fact) => self.fact(store, fact),
            LoopFact::AtMost(a, b) => {
                let (a, b) = (self.get(store, a), self.get(store, b));
                self.terms.at_most(a, b)
            }
            LoopFact::Index(index, bound) => {
                let (index, bound) = (self.get(store, index), self.operand(store, bound));
                self.terms.is_index(index, bound)
            }
            LoopFact::InStep(index, counter, modulus) => {
                let [[start, first], [now, last]] =
                    [before, store].map(|store| [index, counter].map(|it| self.get(store, it)));
                let (steps, modulus) = (self.terms.sub(last, first), self.operand(store, modulus));
                self.terms.goes_round([now, start, steps], 0, modulus)
            }
            LoopFact::SetLater(flag, counter) => {
                let [[was, first], [is, last]] =
                    [before, store].map(|store| [flag, counter].map(|it| self.get(store, it)));
                let cases = [self.terms.equal(was, is), self.terms.less(first, last)];
                self.terms.any(cases)
            }
            LoopFact::Conserved(a, factor, b) => {
                let [then, now] = [before, store].map(|store| {
                    let (a, b) = (self.get(store, a), self.get(store, b));
                    let b = self.terms.scale(factor.into(), b);
                    self.terms.add(a, b)
                });
                self.terms.equal(then, now)
            }
            LoopFact::Monotone(place, rises) => {
                let (then, now) = (self.get(before, place), self.get(store, place));
                if rises { self.terms.at_most(then, now) } else { self.terms.at_most(now, then) }
            }
        }
    }
}
