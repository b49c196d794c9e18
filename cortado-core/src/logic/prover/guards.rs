//! Questions about guards: who can make one true or false.

use super::Prover;
use crate::ir::{FieldId, NodeId, Op, RegionId, WaitId};
use crate::logic::symbolic::Place;
use crate::logic::symbolic::Store;
use crate::logic::term::{Term, Thread};

/// One of the two locks of a split counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Raising,
    Lowering,
}

impl Prover<'_> {
    /// When the guard of the wait at `node` has `value` in `store`, if all of it is modelled.
    fn guard(&mut self, node: NodeId, store: &Store, value: bool) -> Option<Term> {
        let program = self.program;
        let is_end = |op: &Op| matches!(op, Op::Guard(_)) || op.ends_region();
        let entries = &program.node(node).next;
        let is_modelled =
            program.reachable(entries, is_end).into_iter().all(|id| match program.node(id).op {
                Op::Choice => program.node(id).next.len() < 2,
                Op::Havoc(_)
                | Op::Touch(..)
                | Op::Slot { .. }
                | Op::Foreign
                | Op::Implicit
                | Op::MayPanic => false,
                _ => true,
            });
        let mut fields = Store::default();
        for field in program.field_ids().filter(|&field| program.field(field).ty().is_some()) {
            fields.set(
                Place::Field(field),
                self.executor(Thread::This).get(store, Place::Field(field)),
            );
        }
        let run =
            is_modelled.then(|| self.executor(Thread::Waiter).run(entries, fields, is_end))??;
        let ends = run.before.iter().filter(|(id, _)| program.node(**id).op == Op::Guard(value));
        run.loops.is_empty().then(|| self.terms.any(ends.map(|(_, state)| state.reached)))
    }

    /// Whether the region may leave the guard of `wait` with value `after`, having found it with
    /// value `before`. A guard that panics counts as true: its waiter must wake.
    fn may_turn(&mut self, id: RegionId, wait: WaitId, before: Option<bool>, after: bool) -> bool {
        let Some(run) = self.run(id, Thread::This) else { return true };
        let premises = self.premises(id, Thread::This, &run);
        let exits = self.exits(&run);
        self.program.waits[wait.0].instances.iter().any(|instance| {
            let has_value = |this: &mut Self, store: &Store, value: bool| {
                let blocks = this.guard(instance.node, store, false)?;
                Some(if value { this.terms.not(blocks) } else { blocks })
            };
            let Some(found) = has_value(self, &Store::default(), before.unwrap_or(true)) else {
                return true;
            };
            let found = if before.is_some() { found } else { self.terms.bool(true) };
            let leaves = self.in_any(&exits, |this, store| {
                has_value(this, store, after).unwrap_or_else(|| this.terms.bool(true))
            });
            !self.refutes([premises, found, leaves])
        })
    }

    fn writes_guard(&self, id: RegionId, wait: WaitId) -> bool {
        self.program.guard_fields(wait).any(|field| self.region(id).writes(field))
    }

    /// Whether the region may turn the guard from false to true for some waiter.
    pub fn may_enable(&mut self, id: RegionId, wait: WaitId) -> bool {
        self.writes_guard(id, wait) && self.may_turn(id, wait, Some(false), true)
    }

    pub fn may_disable(&mut self, id: RegionId, wait: WaitId) -> bool {
        self.writes_guard(id, wait) && self.may_turn(id, wait, Some(true), false)
    }

    pub fn surely_enables(&mut self, id: RegionId, wait: WaitId) -> bool {
        !self.may_turn(id, wait, None, false)
    }

    /// Whether the guard holds for `counter` if it holds for that side's bound on it, and cannot
    /// panic on the bound.
    pub fn accepts_bound(&mut self, wait: WaitId, counter: FieldId, side: Side) -> bool {
        let place = Place::Field(counter);
        let (ty, facts) = (place.ty(self.program), self.invariant.facts.clone());
        self.program.waits[wait.0].instances.iter().all(|instance| {
            let mut executor = self.executor(Thread::Other);
            let exact = Store::default();
            let (count, bound) =
                (executor.get(&exact, place), executor.unknown(instance.node, 0, ty));
            let invariant = executor.facts(&exact, &facts);
            let mut estimated = Store::default();
            estimated.set(place, bound);
            let is_bound = match side {
                Side::Raising => self.terms.at_most(count, bound),
                Side::Lowering => self.terms.at_most(bound, count),
            };
            let node = instance.node;
            let (Some(holds), Some(seems_to), Some(seems_not_to)) = (
                self.guard(node, &exact, true),
                self.guard(node, &estimated, true),
                self.guard(node, &estimated, false),
            ) else {
                return false;
            };
            let rightly = self.terms.and(seems_to, holds);
            let is_safe = self.terms.or(seems_not_to, rightly);
            let misleads = self.terms.not(is_safe);
            self.refutes([invariant, is_bound, misleads])
        })
    }
}
