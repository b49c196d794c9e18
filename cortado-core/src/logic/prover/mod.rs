//! The questions that synthesis and the checker ask. Each is about whole regions run one at a time
//! from a state that satisfies the invariant; `docs/soundness.md` says why that is enough. When a
//! question cannot be settled, the answer is the one that asks more of the protocol.

mod guards;
mod induction;
mod rings;
mod steps;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::answer::{Answer, Doubt};
use super::fact::Invariant;
use super::solver::Solver;
use super::symbolic::{Executor, Run, State, Store};
use super::term::{Term, Terms, Thread};
use crate::ir::{NodeId, Op, Program, Region, RegionId};
use crate::options::OnPanic;

pub use guards::Side;
pub use rings::Ring;

pub struct Prover<'p> {
    pub program: &'p Program,
    pub regions: &'p [Region],
    invariant: Invariant,
    terms: Terms,
    solver: Solver,
    runs: BTreeMap<(RegionId, Thread), Option<Rc<Run>>>,
    /// Why the last question that was left open was, since this was last taken.
    pub doubt: Option<Doubt>,
}

impl<'p> Prover<'p> {
    pub fn new(program: &'p Program, regions: &'p [Region]) -> Self {
        Self {
            program,
            regions,
            invariant: Invariant::default(),
            terms: Terms::default(),
            solver: Solver::default(),
            runs: BTreeMap::new(),
            doubt: None,
        }
    }

    pub fn region_ids(&self) -> impl Iterator<Item = RegionId> + Clone + use<> {
        (0..self.regions.len()).map(RegionId)
    }

    pub fn region(&self, id: RegionId) -> &'p Region {
        &self.regions[id.0]
    }

    pub fn invariant(&self) -> &Invariant {
        &self.invariant
    }

    /// Rests all later answers on `invariant`, which [`is_inductive`](Self::is_inductive) checks.
    pub fn assume(&mut self, invariant: Invariant) {
        self.invariant = invariant;
    }

    fn executor(&mut self, thread: Thread) -> Executor<'_> {
        Executor { program: self.program, terms: &mut self.terms, thread }
    }

    fn run(&mut self, id: RegionId, thread: Thread) -> Option<Rc<Run>> {
        if !self.runs.contains_key(&(id, thread)) {
            let entries = &self.region(id).entries;
            let is_useful = self.solver.exhausted().is_none();
            let run = is_useful
                .then(|| self.executor(thread).run(entries, Store::default(), Op::ends_region));
            self.runs.insert((id, thread), run.flatten().map(Rc::new));
        }
        let run = self.runs[&(id, thread)].clone();
        if run.is_none() {
            self.doubt = self.solver.exhausted().or(Some(Doubt::Budget));
        }
        run
    }

    /// The invariant at the start, and at the heads of this run's loops.
    fn premises(&mut self, id: RegionId, thread: Thread, run: &Run) -> Term {
        let mut executor = Executor { program: self.program, terms: &mut self.terms, thread };
        let mut premises = vec![executor.facts(&Store::default(), &self.invariant.facts)];
        for (&head, cycle) in &run.loops {
            for &fact in self.invariant.loops.get(&(id, head)).into_iter().flatten() {
                let fact = executor.loop_fact(&cycle.entry.store, &cycle.head, fact);
                let broken = executor.terms.without(cycle.holds, fact);
                premises.push(executor.terms.not(broken));
            }
        }
        self.terms.all(premises)
    }

    /// The premises and the state at `node`, for a thread that has come so far.
    fn at(&mut self, id: RegionId, thread: Thread, node: NodeId) -> Option<State> {
        let run = self.run(id, thread)?;
        let mut state = run.before.get(&node)?.clone();
        let premises = self.premises(id, thread, &run);
        state.reached = self.terms.and(premises, state.reached);
        Some(state)
    }

    /// The states that a region leaves for others to use. Without poisoning, anything may panic, so
    /// that is every state it passes through.
    fn exits(&self, run: &Run) -> Vec<State> {
        let is_exit = |id: NodeId| matches!(self.program.node(id).op, Op::Wait(_) | Op::Return);
        match self.program.options.on_panic {
            OnPanic::Poison => run
                .before
                .iter()
                .filter(|(id, _)| is_exit(**id))
                .map(|(_, it)| it.clone())
                .collect(),
            OnPanic::Continue => run.written.clone(),
        }
    }

    /// Whether one of `states` is reached and makes `test` true.
    fn in_any(
        &mut self,
        states: &[State],
        mut test: impl FnMut(&mut Self, &Store) -> Term,
    ) -> Term {
        let cases: Vec<Term> = states
            .iter()
            .map(|state| {
                let holds = test(self, &state.store);
                self.terms.and(state.reached, holds)
            })
            .collect();
        self.terms.any(cases)
    }

    fn solve(&mut self, formula: Term, probes: &[Term]) -> Answer {
        let answer = self.solver.solve(self.program, &mut self.terms, formula, probes);
        if let Answer::Unknown(doubt) = answer {
            self.doubt = Some(doubt);
        }
        answer
    }

    /// Whether it is proved that `parts` cannot all hold.
    fn refutes(&mut self, parts: impl IntoIterator<Item = Term>) -> bool {
        let formula = self.terms.all(parts);
        matches!(self.solve(formula, &[]), Answer::Unsatisfiable)
    }
}
