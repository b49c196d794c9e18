//! Questions about single steps: commutativity, disjoint slots, overflow and panics.

use super::Prover;
use crate::ir::{Expr, FieldId, NodeId, Op, Region, RegionId, Type};
use crate::logic::symbolic::Place;
use crate::logic::symbolic::{State, Store};
use crate::logic::term::{Term, Thread};
use crate::options::OnPanic;

impl Prover<'_> {
    /// Right commutativity. Whether the load of `field` at `node`, having had `outcome` if it is a
    /// test, would still see the same after `other` has run. The thread's own earlier tests count,
    /// and so do those that it must pass on its way to `until`.
    pub fn moves_right(
        &mut self,
        (id, node): (RegionId, NodeId),
        (field, outcome): (FieldId, Option<bool>),
        until: Option<NodeId>,
        other: RegionId,
    ) -> bool {
        let Some(mut state) = self.having_seen(id, node, outcome) else { return false };
        // This answer is the same for every `until`, and is usually enough.
        if self.is_unaffected(node, &state, field, other) {
            return true;
        }
        let Some(later) = until.and_then(|until| self.at(id, Thread::This, until)) else {
            return false;
        };
        state.reached = self.terms.and(state.reached, later.reached);
        self.is_unaffected(node, &state, field, other)
    }

    /// Left commutativity. Whether the load of `field` at `node` sees the same before and after
    /// `other`, whatever the thread has seen and done so far.
    pub fn moves_left(&mut self, node: NodeId, field: FieldId, other: RegionId) -> bool {
        let program = self.program;
        let mut store = Store::default();
        for loaded in
            program.loads(&program.node(node).op).into_iter().filter(|&loaded| loaded != field)
        {
            let place = Place::Field(loaded);
            store.set(
                place,
                self.executor(Thread::This).unknown(node, loaded.0 + 2, place.ty(program)),
            );
        }
        let reached = self.terms.bool(true);
        self.is_unaffected(node, &State { reached, store }, field, other)
    }

    fn having_seen(&mut self, id: RegionId, node: NodeId, outcome: Option<bool>) -> Option<State> {
        let mut state = self.at(id, Thread::This, node)?;
        if let Some(expr) = self.program.node(node).op.exprs().first() {
            let seen = self.executor(Thread::This).evaluate(&state.store, expr);
            state.reached = self.terms.without(state.reached, seen.panics);
            if let Some(outcome) = outcome {
                let outcome = self.terms.bool(outcome);
                let agrees = self.terms.equal(seen.value, outcome);
                state.reached = self.terms.and(state.reached, agrees);
            }
        }
        Some(state)
    }

    fn is_unaffected(
        &mut self,
        node: NodeId,
        state: &State,
        field: FieldId,
        other: RegionId,
    ) -> bool {
        let (Some(run), [expr]) =
            (self.run(other, Thread::Other), &self.program.node(node).op.exprs()[..])
        else {
            return false;
        };
        let before = self.executor(Thread::This).evaluate(&state.store, expr);
        // An atomic is stored to before its region is over, so a region that then panics counts.
        let mut ends = self.exits(&run);
        ends.extend(run.panics.iter().map(|(_, state)| state.clone()));
        let differs = self.in_any(&ends, |this, end| {
            let mut store = state.store.clone();
            store.set(
                Place::Field(field),
                this.executor(Thread::Other).get(end, Place::Field(field)),
            );
            let after = this.executor(Thread::This).evaluate(&store, expr);
            let same = [
                this.terms.equal(before.value, after.value),
                this.terms.equal(before.panics, after.panics),
            ];
            let same = this.terms.all(same);
            this.terms.not(same)
        });
        let premises = self.premises(other, Thread::Other, &run);
        self.refutes([premises, state.reached, differs])
    }

    /// Whether `later` may run after `node` has had `outcome`. Neither is in a loop.
    pub fn may_follow(
        &mut self,
        (id, node): (RegionId, NodeId),
        outcome: Option<bool>,
        later: NodeId,
    ) -> bool {
        match (self.having_seen(id, node, outcome), self.at(id, Thread::This, later)) {
            (Some(first), Some(second)) => !self.refutes([first.reached, second.reached]),
            _ => true,
        }
    }

    /// Whether two threads that reach these [`Op::Slot`]s from one state use different slots.
    pub fn are_disjoint(&mut self, a: (RegionId, NodeId), b: (RegionId, NodeId)) -> bool {
        let mut index = |(id, node): (RegionId, NodeId), thread| {
            let state = self.at(id, thread, node)?;
            let Op::Slot { index, .. } = &self.program.node(node).op else { return None };
            Some((state.reached, self.executor(thread).evaluate(&state.store, index).value))
        };
        let (Some((a_reached, a)), Some((b_reached, b))) =
            (index(a.min(b), Thread::This), index(a.max(b), Thread::Other))
        else {
            return false;
        };
        let same = self.terms.equal(a, b);
        self.refutes([a_reached, b_reached, same])
    }

    /// Whether the `+=` or `-=` at `node` stays in range.
    pub fn never_overflows(&mut self, id: RegionId, node: NodeId) -> bool {
        let op = &self.program.node(node).op;
        let (Some((_, rises)), Op::Store(_, Expr::Binary(_, ty, value, amount)), Some(state)) =
            (op.delta(), op, self.at(id, Thread::This, node))
        else {
            return false;
        };
        let [value, amount] = [value, amount]
            .map(|expr| self.executor(Thread::This).evaluate(&state.store, expr).value);
        let exact =
            if rises { self.terms.add(value, amount) } else { self.terms.sub(value, amount) };
        let fits = self.terms.fits(exact, *ty);
        let overflows = self.terms.without(state.reached, fits);
        self.refutes([overflows])
    }

    /// Whether the region, after `store`, may panic on purpose or with the invariant broken. Others
    /// must then not have seen the store.
    pub fn may_abandon(&mut self, id: RegionId, store: NodeId) -> bool {
        let program = self.program;
        let is_explicit = |node: NodeId| program.node(node).op == Op::Panic { explicit: true };
        let later = Region::after(program, store);
        if self.invariant.facts.is_empty() && !later.iter().any(|&node| is_explicit(node)) {
            return false;
        }
        let (Some(run), Some(stored)) =
            (self.run(id, Thread::This), self.at(id, Thread::This, store))
        else {
            return true;
        };
        let facts = self.invariant.facts.clone();
        let mut cases: Vec<Term> = Vec::new();
        for (node, state) in run.panics.iter().filter(|(node, _)| later.contains(node)) {
            let is_harmless = match is_explicit(*node) {
                true => self.terms.bool(false),
                false => self.executor(Thread::This).facts(&state.store, &facts),
            };
            cases.push(self.terms.without(state.reached, is_harmless));
        }
        let abandons = self.terms.any(cases);
        !self.refutes([stored.reached, abandons])
    }

    /// A transaction has all of its effect or none, so nothing may stop it half-way that others must
    /// see (under `"continue"`) or must not (otherwise).
    pub fn may_commit_whole(&mut self, id: RegionId) -> bool {
        let program = self.program;
        let mut stores =
            self.region(id).ops(program).filter(|(_, op)| op.written_field().is_some());
        stores.all(|(store, _)| match program.options.on_panic {
            OnPanic::Poison => !self.may_abandon(id, store),
            OnPanic::Continue => {
                let later = Region::after(program, store);
                let ops = || later.iter().map(|&node| &program.node(node).op);
                ops().all(|op| op.written_field().is_none())
                    || ops().flat_map(Op::exprs).all(|expr| !expr.may_panic())
            }
        })
    }

    /// The outcomes that tell apart the paths from `node`: both, for a test.
    pub fn outcomes(&self, node: NodeId) -> &'static [Option<bool>] {
        match self.program.node(node).op {
            Op::Assign(var, _) if self.program.vars[var.0].ty == Type::Bool => {
                &[Some(true), Some(false)]
            }
            _ => &[None],
        }
    }
}
