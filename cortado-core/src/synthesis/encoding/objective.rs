//! The soft clauses.

use rustsat::types::Lit;

use super::{Encoding, Holder, Problem};
use crate::ir::RegionId;
use crate::options::Ablation;
use crate::synthesis::costs::{self, OFTEN, RARELY, WHOLE};

/// Costs are in parts of this, so that chances and shares of time stay whole numbers.
const UNIT: u64 = WHOLE * WHOLE;
/// What breaks a tie in favour of the simpler protocol.
const EXISTENCE: u64 = WHOLE;

impl Encoding<'_, '_> {
    pub(super) fn charge_costs(&mut self) {
        for (id, holder) in self.holders.clone() {
            self.fewest_locks(id, &holder);
            self.one_lock_at_a_time(id, &holder);
        }
        for lock in 0..self.locks {
            let takers = Vec::from_iter(self.holders.values().map(|it| it.takes[lock]));
            let exists = self.sat.any(&takers);
            self.charge(exists, EXISTENCE);
        }
        self.fewest_atomics();
        let users = &self.problem.part.users;
        for (position, &a) in users.iter().enumerate() {
            users[position..].iter().for_each(|&b| self.most_parallelism(a, b));
        }
    }

    fn charge(&mut self, when: Lit, cost: u64) {
        let equal = self.problem.prover.program.options.ablation == Some(Ablation::EqualWeights);
        self.sat.prefer(!when, if equal { 1 } else { cost });
    }

    /// The sections that can come before this one.
    fn earlier(&self, id: RegionId, index: usize) -> Vec<usize> {
        let sections = &self.problem.prover.region(id).sections;
        (0..index).filter(|&it| sections[it].later.contains(&index)).collect()
    }

    /// The variables of the wait to which the region hands its locks.
    fn successor(&self, id: RegionId) -> Option<&Holder> {
        self.holders.get(&self.problem.prover.region(id).leads_into(self.problem.prover.program)?)
    }

    /// Min-Lock.
    fn fewest_locks(&mut self, id: RegionId, holder: &Holder) {
        let (region, weight) = (self.problem.prover.region(id), self.problem.weights[id.0]);
        let is_getter =
            region.footprints.len() == 1 && region.wait().is_none() && region.only_reads();
        if is_getter && weight == OFTEN {
            let locked = self.sat.any(&holder.takes);
            self.charge(locked, costs::GETTER_LOCK * UNIT);
        }
        holder.shares.into_iter().for_each(|shares| self.charge(shares, EXISTENCE));
        let kept = self.successor(id).map(|it| it.sections[0].clone());
        for (index, profile) in self.problem.profile(id).iter().enumerate() {
            for lock in 0..self.locks {
                let earlier =
                    self.earlier(id, index).into_iter().map(|it| holder.sections[it][lock]);
                let others = earlier.chain(kept.as_ref().map(|it| it[lock])).map(|it| !it);
                let takes =
                    self.sat.all(&Vec::from_iter(others.chain([holder.sections[index][lock]])));
                let cost = costs::LOCK * weight * profile.chance * WHOLE;
                self.charge(takes, cost.max(EXISTENCE));
                if index > 0 || kept.is_some() {
                    let cause = if index > 0 { takes } else { holder.takes[lock] };
                    self.charge(cause, EXISTENCE);
                }
            }
        }
    }

    fn one_lock_at_a_time(&mut self, id: RegionId, holder: &Holder) {
        let Problem { prover, weights, part, profiles, .. } = *self.problem;
        let region = prover.region(id);
        // One that never waits, and only reads or needs every field, is a report or a `clear`.
        let needs_all =
            !profiles.contains_key(&id) && part.fields.iter().all(|&it| region.uses(it));
        if weights[id.0] < OFTEN || region.wait().is_none() && (region.only_reads() || needs_all) {
            return;
        }
        let profile = self.problem.profile(id);
        for index in (0..profile.len())
            .filter(|&it| profile.len() == 1 || !region.sections[it].borrows.is_empty())
        {
            let mut way = self.earlier(id, index);
            way.push(index);
            // Beside a long section a lock costs next to nothing.
            if profile.len() > 1
                && way.iter().chain(&region.sections[index].later).any(|&it| profile[it].is_long)
            {
                continue;
            }
            for lock in 1..self.locks {
                let lower = Vec::from_iter(
                    way.iter().flat_map(|&it| &holder.sections[it][..lock]).copied(),
                );
                let lower = self.sat.any(&lower);
                let second = self.sat.all(&[lower, holder.sections[index][lock]]);
                self.charge(second, costs::SECOND_LOCK * profile[index].chance * WHOLE);
            }
        }
    }

    fn writes_word(&self, id: RegionId, group: usize) -> bool {
        self.problem.words.groups[group]
            .iter()
            .any(|&field| self.problem.prover.region(id).writes(field))
    }

    /// Min-Atom.
    fn fewest_atomics(&mut self) {
        let Problem { weights, part, .. } = *self.problem;
        for (group, atomic) in self.atomic.clone() {
            let writers = part.users.iter().filter(|&&id| self.writes_word(id, group));
            let writes: u64 = writers.map(|id| weights[id.0]).sum();
            self.charge(atomic, EXISTENCE + costs::ATOMIC_WRITE * writes * UNIT);
        }
    }

    /// Max-Par: two regions cost as much as they meet, at a lock or at a word that both write. One
    /// that only reads is soon over, and counts as rare; one that leads into a wait is part of that.
    fn most_parallelism(&mut self, a: RegionId, b: RegionId) {
        let Problem { prover, weights, needs, profiles, .. } = *self.problem;
        let weight = |id: RegionId| match weights[id.0] {
            _ if self.successor(id).is_some() => 0,
            weight if prover.region(id).only_reads() => weight.min(RARELY),
            weight => weight,
        };
        let are_ends = needs.ends.iter().any(|it| (it.0, it.1) == (a, b));
        let factor =
            if are_ends && weight(a) * weight(b) == OFTEN * OFTEN { costs::ENDS_FACTOR } else { 1 };
        let cost = costs::MEETING * weight(a) * weight(b) * factor;
        let is_uncut = !profiles.contains_key(&a) && !profiles.contains_key(&b);
        if cost == 0 || is_uncut && needs.races.contains(&(a, b, None)) {
            return;
        }
        let words = self.atomic.iter().filter(|(group, _)| {
            !are_ends && self.writes_word(a, **group) && self.writes_word(b, **group)
        });
        let words: Vec<Lit> = words.map(|(_, atomic)| *atomic).collect();
        let pairs = self.problem.profile(a).iter().enumerate().flat_map(|own| {
            self.problem.profile(b).iter().enumerate().map(move |theirs| (own, theirs))
        });
        for ((own, first), (theirs, second)) in Vec::from_iter(pairs) {
            // Two stages of one region gain nothing by going hand over hand.
            let (low, high) = (own.min(theirs), own.max(theirs));
            let sections = &prover.region(a).sections;
            let are_stages = a == b
                && sections[low].later.contains(&high)
                && [low, high].iter().all(|&it| !sections[it].borrows.is_empty());
            if first.presence * second.presence > 0 && !are_stages {
                let mutex = self.mutex((a, Some(own)), (b, Some(theirs)));
                self.charge(mutex, cost * first.presence * second.presence);
            }
        }
        // Threads at a word do not block each other, but they take its line from each other all the same.
        if !words.is_empty() {
            let (mutex, word) = (self.mutex((a, None), (b, None)), self.sat.any(&words));
            let meets = self.sat.all(&[!mutex, word]);
            self.charge(meets, cost * UNIT * 3 / 4);
        }
    }
}
