//! The hard clauses.

use rustsat::types::Lit;

use super::{Encoding, Problem};
use crate::ir::{FieldId, Op, RegionId};

impl Encoding<'_, '_> {
    pub(super) fn require_rules(&mut self) {
        self.races();
        self.interleavings();
        self.queues();
        for &id in self.problem.profiles.keys() {
            self.conflicts(id);
            self.lock_order(id);
            self.pivots(id);
        }
        self.wait();
        self.number_locks();
    }

    pub(super) fn is_atomic(&self, field: FieldId) -> Option<Lit> {
        self.atomic.get(&self.problem.words.group_of(field)?).copied()
    }

    /// Race-1 and Race-2.
    fn races(&mut self) {
        for &(a, b, field) in &self.problem.needs.races {
            let mut clause = vec![self.mutex((a, None), (b, None))];
            if let Some(group) = field.and_then(|field| self.problem.words.group_of(field)) {
                clause.push(*self.atomic.entry(group).or_insert_with(|| self.sat.variable()));
            }
            self.sat.require(&clause);
        }
    }

    /// I-Leave.
    fn interleavings(&mut self) {
        for (id, right, left) in &self.problem.needs.interleavings {
            let is_first = self.sat.variable();
            for (side, others) in [(is_first, right), (!is_first, left)] {
                for &other in others {
                    let mutex = self.mutex((*id, None), (other, None));
                    self.sat.require(&[!side, mutex]);
                }
            }
        }
    }

    /// A queue gets two ends only for the sake of a push and a pop that run at once.
    fn queues(&mut self) {
        let Problem { prover, part, needs, .. } = *self.problem;
        for &field in part.fields.iter().filter(|&&it| prover.program.field(it).flow.is_some()) {
            let Some(atomic) = self.is_atomic(field) else { continue };
            let pairs = needs.ends.iter().filter(|it| it.2 == field);
            let mut clause =
                Vec::from_iter(pairs.map(|&(a, b, _)| !self.mutex((a, None), (b, None))));
            clause.push(!atomic);
            self.sat.require(&clause);
        }
    }

    /// Regions that exclude each other do so in each two sections that conflict.
    fn conflicts(&mut self, id: RegionId) {
        let Problem { prover, part, profiles, .. } = *self.problem;
        for &other in &part.users {
            let regions = self.mutex((id, None), (other, None));
            for (own, section) in prover.region(id).sections.iter().enumerate() {
                for (theirs, rival) in prover.region(other).sections.iter().enumerate() {
                    if section.conflicts_with(rival, prover.program) {
                        let theirs = profiles.contains_key(&other).then_some(theirs);
                        let sections = self.mutex((id, Some(own)), (other, theirs));
                        self.sat.require(&[!regions, sections]);
                    }
                }
            }
        }
    }

    /// L-Order: a section that holds a lock holds each lower one that a later section needs.
    fn lock_order(&mut self, id: RegionId) {
        let held = self.holders[&id].sections.clone();
        for (index, section) in self.problem.prover.region(id).sections.iter().enumerate() {
            for (&later, higher) in
                section.later.iter().flat_map(|it| (0..held[0].len()).map(move |lock| (it, lock)))
            {
                for lower in 0..higher {
                    self.sat.require(&[
                        !held[index][higher],
                        !held[later][lower],
                        held[index][lower],
                    ]);
                }
            }
        }
    }

    /// No lock is taken after unseen code or a use of an atomic. A region whose atomic is buffered,
    /// or is a queue, takes all at its start.
    fn pivots(&mut self, id: RegionId) {
        let Problem { prover, needs, .. } = *self.problem;
        let (held, sections) = (self.holders[&id].sections.clone(), &prover.region(id).sections);
        for (index, section) in sections.iter().enumerate() {
            let mut causes =
                Vec::from_iter(section.any(prover.program, Op::is_unseen).then_some((index, None)));
            for &field in section.borrows.keys() {
                let is_early = needs.buffered.contains(&(id, field))
                    || prover.program.field(field).flow.is_some();
                causes.extend(
                    self.is_atomic(field).map(|it| (if is_early { 0 } else { index }, Some(!it))),
                );
            }
            for (pivot, unless) in causes {
                for (&later, lock) in sections[pivot]
                    .later
                    .iter()
                    .flat_map(|it| (0..held[0].len()).map(move |lock| (it, lock)))
                {
                    let clause = [!held[later][lock], held[pivot][lock]].into_iter().chain(unless);
                    self.sat.require(&Vec::from_iter(clause));
                }
            }
        }
    }

    /// Wait. A guard is in its region's first section, whose locks a sleeper gives up and takes
    /// again. Whoever writes a field of a guard that has locals must be able to test it, and so
    /// keeps that section's locks from the write to its end.
    fn wait(&mut self) {
        let Problem { prover, profiles, part, .. } = *self.problem;
        let program = prover.program;
        for &waiter in &part.users {
            let wait = prover.region(waiter).wait();
            let Some(wait) = wait.filter(|it| program.waits[it.0].depends_on_locals) else {
                continue;
            };
            for &id in profiles.keys() {
                for (index, section) in prover.region(id).sections.iter().enumerate() {
                    if !program.guard_fields(wait).any(|it| section.borrows.get(&it) == Some(&true))
                    {
                        continue;
                    }
                    for lock in 0..self.locks {
                        let guard = self.holders[&waiter].sections[0][lock];
                        self.sat.require(&[!guard, self.holders[&id].sections[index][lock]]);
                    }
                }
            }
        }
    }

    /// Without cuts, locks are interchangeable, so they are numbered by their first holder.
    fn number_locks(&mut self) {
        for lock in (1..self.locks).filter(|_| self.problem.profiles.is_empty()) {
            for (position, holder) in self.holders.values().enumerate() {
                let previous =
                    self.holders.values().take(position + 1).map(|it| it.takes[lock - 1]);
                self.sat.require(&Vec::from_iter(previous.chain([!holder.takes[lock]])));
            }
        }
    }
}
