//! Which of the assumed facts the code establishes and keeps.

use std::collections::BTreeSet;

use super::Prover;
use crate::ir::{NodeId, Op, RegionId};
use crate::logic::answer::Answer;
use crate::logic::fact::{Fact, LoopFact};
use crate::logic::symbolic::{Place, State, Store};
use crate::logic::term::{Term, Thread};

/// One fact of the invariant.
#[derive(Clone, Copy)]
enum Item {
    State(Fact),
    Loop(RegionId, NodeId, LoopFact),
}

impl Prover<'_> {
    /// Houdini: drops facts until all that are left are established and kept.
    pub fn weaken_until_inductive(&mut self) {
        while self.weaken() {}
    }

    pub fn is_inductive(&mut self) -> bool {
        let assumed = self.invariant.clone();
        let is_inductive = !self.weaken();
        self.invariant = assumed;
        is_inductive
    }

    /// Drops the facts that some constructor does not establish. Returns whether there were any.
    pub fn weaken_until_established(&mut self) -> bool {
        let mut dropped = false;
        let constructors = self.program.constructors.iter().map(|&entry| (entry, false));
        for (entry, from_state) in
            constructors.chain(self.program.rebuilders.iter().map(|&entry| (entry, true)))
        {
            while self.drop_unestablished(entry, from_state) {
                dropped = true;
            }
        }
        dropped
    }

    /// One pass over all the code. Returns whether it dropped anything.
    fn weaken(&mut self) -> bool {
        let mut dropped = self.weaken_until_established();
        for id in self.region_ids() {
            while self.drop_broken(id) {
                dropped = true;
            }
        }
        dropped
    }

    fn drop_unestablished(&mut self, entry: NodeId, from_state: bool) -> bool {
        let (program, facts) = (self.program, self.invariant.facts.clone());
        if facts.is_empty() {
            return false;
        }
        let mut executor = self.executor(Thread::This);
        let Some(run) = executor.run(&[entry], Store::default(), Op::ends_region) else {
            return self.discard(facts.into_iter().map(Item::State));
        };
        let mut built = Vec::new();
        for (&id, state) in &run.before {
            if let Op::Build(values) = &program.node(id).op {
                built.push(State {
                    reached: state.reached,
                    store: executor.built(id, &state.store, values),
                });
            }
        }
        let premises = executor.facts(&Store::default(), if from_state { &facts } else { &[] });
        let breaches =
            facts.iter().map(|&fact| (Item::State(fact), self.breach(&built, fact))).collect();
        self.drop_any(premises, breaches)
    }

    fn drop_broken(&mut self, id: RegionId) -> bool {
        let region = self.region(id);
        let facts = self
            .invariant
            .facts
            .iter()
            .copied()
            .filter(|fact| fact.mentions(|field| region.writes(field)));
        let mut items: Vec<Item> = facts.map(Item::State).collect();
        for (&(_, head), facts) in
            self.invariant.loops.iter().filter(|((owner, _), _)| *owner == id)
        {
            items.extend(facts.iter().map(|&fact| Item::Loop(id, head, fact)));
        }
        if items.is_empty() {
            return false;
        }
        let Some(run) = self.run(id, Thread::This) else { return self.discard(items) };
        let exits = self.exits(&run);
        let mut breaches = Vec::new();
        for item in items {
            breaches.push((
                item,
                match item {
                    Item::State(fact) => self.breach(&exits, fact),
                    Item::Loop(_, head, fact) => match run.loops.get(&head) {
                        Some(cycle) => {
                            let arrivals =
                                [&cycle.returns[..], std::slice::from_ref(&cycle.entry)].concat();
                            self.in_any(&arrivals, |this, store| {
                                let holds = this.executor(Thread::This).loop_fact(
                                    &cycle.entry.store,
                                    store,
                                    fact,
                                );
                                this.terms.not(holds)
                            })
                        }
                        None => self.terms.bool(true),
                    },
                },
            ));
        }
        let premises = self.premises(id, Thread::This, &run);
        self.drop_any(premises, breaches)
    }

    fn breach(&mut self, states: &[State], fact: Fact) -> Term {
        self.in_any(states, |this, store| {
            let holds = this.executor(Thread::This).fact(store, fact);
            this.terms.not(holds)
        })
    }

    /// Looks for a counterexample, and drops every fact that it breaks.
    fn drop_any(&mut self, premises: Term, breaches: Vec<(Item, Term)>) -> bool {
        let (items, probes): (Vec<Item>, Vec<Term>) = breaches.into_iter().unzip();
        let some_breach = self.terms.any(probes.iter().copied());
        let formula = self.terms.and(premises, some_breach);
        match self.solve(formula, &probes) {
            Answer::Unsatisfiable => false,
            Answer::Satisfiable(broken) if broken.contains(&true) => self.discard(
                items.into_iter().zip(broken).filter(|(_, broken)| *broken).map(|(item, _)| item),
            ),
            _ => self.discard(items),
        }
    }

    fn discard(&mut self, items: impl IntoIterator<Item = Item>) -> bool {
        for item in items {
            match item {
                Item::State(fact) => self.invariant.facts.retain(|kept| *kept != fact),
                Item::Loop(region, head, fact) => {
                    self.invariant
                        .loops
                        .entry((region, head))
                        .or_default()
                        .retain(|kept| *kept != fact);
                }
            }
        }
        true
    }

    /// Whether the other facts of the invariant imply this one.
    pub fn is_redundant(&mut self, fact: Fact) -> bool {
        let others: Vec<Fact> =
            self.invariant.facts.iter().copied().filter(|other| *other != fact).collect();
        let mut executor = self.executor(Thread::This);
        let (others, fact) =
            (executor.facts(&Store::default(), &others), executor.fact(&Store::default(), fact));
        let gap = self.terms.without(others, fact);
        self.refutes([gap])
    }

    /// Each loop of the region: its head, its nodes, and what it changes.
    pub fn loops(&mut self, id: RegionId) -> Vec<(NodeId, BTreeSet<NodeId>, BTreeSet<Place>)> {
        let run = self.run(id, Thread::This);
        let loops = run.iter().flat_map(|run| &run.loops);
        loops.map(|(&head, cycle)| (head, cycle.body.clone(), cycle.changed.clone())).collect()
    }
}
