//! The choice of locks and atomics as weighted MaxSAT, by the rules of the paper's MaxSAT encoding.
//!
//! All fragments of a region share one set of variables, so a region holds its locks from start to
//! end. That settles two rules outright. L-Order: no edge acquires a lock while another is held, and
//! the runtime takes a region's locks in ascending order. Wait: a guard is tested under the locks of
//! the region that it begins, and an event count needs no lock to be associated with it.

use std::collections::{BTreeMap, BTreeSet};

use rustsat::types::Lit;

use super::maxsat::{Budget, MaxSat};
use super::partition::{OFTEN, Part, RARELY};
use crate::analysis::interleavings::Requirements;
use crate::analysis::transactions::Words;
use crate::ir::RegionId;
use crate::logic::Prover;
use crate::options::Ablation;

/// Costs count writes to a shared cache line: taking and releasing a lock are two, and writing an
/// atomic field is one. Each is multiplied by how often the region runs.
const LOCK_COST: u64 = 2;
const ATOMIC_WRITE_COST: u64 = 1;
/// Finding a lock taken costs about as much as taking it.
const MEETING_COST: u64 = 2;
/// A getter is expected to take no lock, so that watching a monitor does not slow it.
const GETTER_LOCK_COST: u64 = 64;
/// A busy region that takes two locks is slower, whatever else is gained.
const SECOND_LOCK_COST: u64 = 256;
/// What breaks a tie in favour of fewer locks and atomics.
const EXISTENCE_COST: u64 = 1;

const MAX_LOCKS_IN_A_PART: usize = 8;

pub struct Problem<'a, 'p> {
    pub prover: &'a Prover<'p>,
    pub words: &'a Words,
    pub weights: &'a [u64],
    pub part: &'a Part,
    pub needs: &'a Requirements,
}

pub struct Choice {
    /// For each lock, the regions that hold it.
    pub holders: Vec<Vec<RegionId>>,
    /// The words that become atomic.
    pub atomic: Vec<usize>,
    pub is_optimal: bool,
    cost: u64,
}

impl Problem<'_, '_> {
    /// Allows no lock, then one, then two, for as long as that pays.
    pub fn solve(&self, budget: &mut Budget) -> Option<Choice> {
        let mut best: Option<Choice> = None;
        for locks in 0..=self.lock_bound() {
            let choice = Encoding::new(self, locks).solve(budget);
            match (&mut best, choice) {
                (Some(best), choice)
                    if choice.as_ref().is_none_or(|choice| choice.cost >= best.cost) =>
                {
                    best.is_optimal &= choice.is_some_and(|choice| choice.is_optimal);
                    break;
                }
                (_, choice) => best = choice,
            }
            // Whatever needs no lock is cheapest without one.
            if locks == 0 && best.is_some() {
                break;
            }
        }
        best
    }

    /// Locks are an edge clique cover of the conflict graph. That needs no more cliques than there
    /// are edges, nor, by Erdős, Goodman and Pósa, than a quarter of the square of the vertices.
    fn lock_bound(&self) -> usize {
        let races = self.needs.races.iter().map(|&(a, b, _)| (a, b));
        let orders = self.needs.interleavings.iter().flat_map(|(id, right, left)| {
            right.union(left).map(|&other| (other.min(*id), other.max(*id)))
        });
        let edges: BTreeSet<(RegionId, RegionId)> = races.chain(orders).collect();
        let vertices = self.part.users.len();
        edges.len().min(vertices.max(vertices * vertices / 4)).min(MAX_LOCKS_IN_A_PART)
    }
}

struct Encoding<'a, 'p> {
    problem: &'a Problem<'a, 'p>,
    sat: MaxSat,
    /// For each region, whether it holds each lock.
    holds: BTreeMap<RegionId, Vec<Lit>>,
    atomic: BTreeMap<usize, Lit>,
    mutex: BTreeMap<(RegionId, RegionId), Lit>,
}

impl<'a, 'p> Encoding<'a, 'p> {
    fn new(problem: &'a Problem<'a, 'p>, locks: usize) -> Self {
        let mut sat = MaxSat::new();
        let holds = problem
            .part
            .users
            .iter()
            .map(|&id| (id, (0..locks).map(|_| sat.variable()).collect()))
            .collect();
        let mut encoding =
            Self { problem, sat, holds, atomic: BTreeMap::new(), mutex: BTreeMap::new() };
        encoding.races();
        encoding.interleavings();
        encoding.fewest_locks(locks);
        encoding.fewest_atomics();
        encoding.most_parallelism();
        encoding
    }

    /// Aux-Defs: whether the two share a lock.
    fn mutex(&mut self, a: RegionId, b: RegionId) -> Lit {
        *self.mutex.entry((a.min(b), a.max(b))).or_insert_with(|| {
            let shared =
                self.holds[&a].iter().zip(&self.holds[&b]).map(|(&x, &y)| !self.sat.any(&[!x, !y]));
            let shared: Vec<Lit> = shared.collect();
            self.sat.any(&shared)
        })
    }

    /// Race-1 and Race-2.
    fn races(&mut self) {
        for &(a, b, field) in &self.problem.needs.races {
            let mut clause = vec![self.mutex(a, b)];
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
                    let mutex = self.mutex(*id, other);
                    self.sat.require(&[!side, mutex]);
                }
            }
        }
    }

    fn charge(&mut self, when: Lit, cost: u64) {
        let equal = self.problem.prover.program.options.ablation == Some(Ablation::EqualWeights);
        self.sat.prefer(!when, if equal { 1 } else { cost });
    }

    /// Min-Lock.
    fn fewest_locks(&mut self, locks: usize) {
        let Problem { prover, weights, part, .. } = *self.problem;
        for (id, holds) in self.holds.clone().into_iter().filter(|(id, _)| weights[id.0] == OFTEN) {
            let region = prover.region(id);
            if region.footprints.len() == 1 && region.wait().is_none() && region.only_reads() {
                let locked = self.sat.any(&holds);
                self.charge(locked, GETTER_LOCK_COST);
            }
            // One that needs every field and never waits is a `clear` or a report, and rare.
            if region.wait().is_some() || !part.fields.iter().all(|&field| region.uses(field)) {
                for lock in 1..locks {
                    let earlier = self.sat.any(&holds[..lock]);
                    let second = !self.sat.any(&[!earlier, !holds[lock]]);
                    self.charge(second, SECOND_LOCK_COST);
                }
            }
        }
        for lock in 0..locks {
            let holders: Vec<(RegionId, Lit)> =
                self.holds.iter().map(|(&id, holds)| (id, holds[lock])).collect();
            for &(id, holds) in &holders {
                self.charge(holds, (LOCK_COST * self.problem.weights[id.0]).max(EXISTENCE_COST));
            }
            let exists = self.sat.any(&holders.iter().map(|(_, holds)| *holds).collect::<Vec<_>>());
            self.charge(exists, EXISTENCE_COST);
            // Locks are interchangeable, so number them by their first holder.
            for (position, (_, holds)) in holders.iter().enumerate().filter(|_| lock > 0) {
                let previous = self.holds.values().take(position + 1).map(|holds| holds[lock - 1]);
                self.sat.require(&previous.chain([!*holds]).collect::<Vec<_>>());
            }
        }
    }

    /// Min-Atom.
    fn fewest_atomics(&mut self) {
        let Problem { prover, words, weights, part: Part { users, .. }, .. } = *self.problem;
        for (group, atomic) in self.atomic.clone() {
            let writers = users.iter().filter(|&&id| {
                words.groups[group].iter().any(|&field| prover.region(id).writes(field))
            });
            self.charge(
                atomic,
                EXISTENCE_COST + writers.map(|id| ATOMIC_WRITE_COST * weights[id.0]).sum::<u64>(),
            );
        }
    }

    /// Max-Par: two regions that exclude each other cost as much as they meet. One that only reads
    /// is soon over, and counts as rare.
    fn most_parallelism(&mut self) {
        let Problem { prover, weights, part: Part { users, .. }, needs, .. } = *self.problem;
        let weight = |id: RegionId| {
            if prover.region(id).only_reads() { weights[id.0].min(RARELY) } else { weights[id.0] }
        };
        for (position, &a) in users.iter().enumerate() {
            for &b in users[position..].iter().filter(|&&b| !needs.races.contains(&(a, b, None))) {
                let mutex = self.mutex(a, b);
                self.charge(mutex, MEETING_COST * weight(a) * weight(b));
            }
        }
    }

    fn solve(self, budget: &mut Budget) -> Option<Choice> {
        let solution = self.sat.solve(budget)?;
        let locks = self.holds.values().next().map_or(0, Vec::len);
        let holders = (0..locks).map(|lock| {
            self.holds
                .iter()
                .filter(|(_, holds)| solution.holds(holds[lock]))
                .map(|(&id, _)| id)
                .collect::<Vec<_>>()
        });
        Some(Choice {
            holders: holders.filter(|holders| !holders.is_empty()).collect(),
            atomic: self
                .atomic
                .iter()
                .filter(|(_, atomic)| solution.holds(**atomic))
                .map(|(&group, _)| group)
                .collect(),
            is_optimal: solution.is_optimal,
            cost: solution.cost,
        })
    }
}
