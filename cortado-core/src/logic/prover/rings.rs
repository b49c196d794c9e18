//! Whether the two sides of a ring keep to the slots that the runtime will say are theirs.

use super::{Prover, Side};
use crate::ir::{FieldId, Op, RegionId};
use crate::logic::fact::Operand;
use crate::logic::symbolic::{Place, State, Store};
use crate::logic::term::{Term, Thread};

/// A buffer whose first `modulus` slots form a circle. The side that lowers `counter` owns that many
/// of them, beginning `lead` steps after the index `head`. The side that raises it owns the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ring {
    pub buffer: FieldId,
    pub counter: FieldId,
    pub head: FieldId,
    pub modulus: Operand,
    /// Whether indices fall as a side moves on.
    pub backwards: bool,
    pub lead: i8,
}

impl Prover<'_> {
    /// Whether the invariant keeps the counter and the head within the circle.
    pub fn bounds_ring(&mut self, ring: Ring) -> bool {
        let (facts, start) = (self.invariant.facts.clone(), Store::default());
        let invariant = self.executor(Thread::This).facts(&start, &facts);
        let [head, count, modulus] = self.ring_values(ring, &start);
        let zero = self.terms.int(0);
        let head_fits = [self.terms.less(head, modulus), self.terms.is_zero(modulus)];
        let fits = [
            self.terms.any(head_fits),
            self.terms.at_most(zero, head),
            self.terms.at_most(zero, count),
            self.terms.at_most(count, modulus),
        ];
        let fits = self.terms.all(fits);
        let misfits = self.terms.not(fits);
        self.refutes([invariant, misfits])
    }

    /// Whether the region, as the mover of `side` alone, uses only that side's slots, and moves the
    /// head as far as it lowers the counter.
    pub fn keeps_to_side(&mut self, id: RegionId, ring: Ring, side: Side) -> bool {
        let Some(run) = self.run(id, Thread::This) else { return false };
        let [head, count, modulus] = self.ring_values(ring, &Store::default());
        let first = self.position(ring, modulus, head);
        let mut faults = Vec::new();
        for (node, op) in self.region(id).ops(self.program) {
            if let (Op::Slot { field, index, .. }, Some(State { reached, store })) =
                (op, run.before.get(&node))
                && *field == ring.buffer
            {
                let index = self.executor(Thread::This).evaluate(store, index).value;
                let length = self.executor(Thread::This).get(store, Place::Field(*field));
                let start = self.terms.offset(first, ring.lead.into());
                let ahead = self.steps_between(ring, modulus, start, index);
                let is_counted = self.terms.less(ahead, count);
                let is_its =
                    if side == Side::Lowering { is_counted } else { self.terms.not(is_counted) };
                let is_own = [self.terms.less(index, modulus), is_its];
                let (is_own, exists) = (self.terms.all(is_own), self.terms.less(index, length));
                let strays = self.terms.without(exists, is_own);
                faults.push(self.terms.and(*reached, strays));
            }
        }
        let exits = self.exits(&run);
        faults.push(self.in_any(&exits, |this, store| {
            let [new_head, new_count, _] = this.ring_values(ring, store);
            let moved = if side == Side::Lowering {
                this.terms.sub(count, new_count)
            } else {
                this.terms.int(0)
            };
            let (expected, found) =
                (this.terms.add(first, moved), this.position(ring, modulus, new_head));
            let wrapped = this.terms.sub(expected, modulus);
            let agrees = [
                this.terms.equal(found, expected),
                this.terms.equal(found, wrapped),
                this.terms.is_zero(modulus),
            ];
            let agrees = this.terms.any(agrees);
            this.terms.not(agrees)
        }));
        let (premises, fault) = (self.premises(id, Thread::This, &run), self.terms.any(faults));
        self.refutes([premises, fault])
    }

    fn ring_values(&mut self, ring: Ring, store: &Store) -> [Term; 3] {
        [Operand::Field(ring.head), Operand::Field(ring.counter), ring.modulus]
            .map(|operand| self.executor(Thread::This).operand(store, operand))
    }

    /// Where `index` comes in the order of travel.
    fn position(&mut self, ring: Ring, modulus: Term, index: Term) -> Term {
        if !ring.backwards {
            return index;
        }
        let last = self.terms.offset(modulus, -1);
        self.terms.sub(last, index)
    }

    /// From the position `start`, which is at most one step outside the circle, to `index`.
    fn steps_between(&mut self, ring: Ring, modulus: Term, start: Term, index: Term) -> Term {
        let position = self.position(ring, modulus, index);
        let (gap, zero) = (self.terms.sub(position, start), self.terms.int(0));
        let (more, less) = (self.terms.add(gap, modulus), self.terms.sub(gap, modulus));
        let (is_behind, is_within) = (self.terms.less(gap, zero), self.terms.less(gap, modulus));
        let otherwise = self.terms.choose(is_within, gap, less);
        self.terms.choose(is_behind, more, otherwise)
    }
}
