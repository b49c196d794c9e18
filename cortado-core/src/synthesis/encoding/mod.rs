//! The choice of locks and atomics as weighted MaxSAT, by the rules of the paper's MaxSAT encoding.
//!
//! Each section has a variable for each lock. A region whose cuts cannot pay is one section.

mod objective;
mod rules;

use std::collections::{BTreeMap, BTreeSet};

use rustsat::types::Lit;

use super::costs::Profile;
use super::maxsat::{Budget, MaxSat, Solution};
use super::partition::Part;
use crate::analysis::interleavings::Requirements;
use crate::analysis::transactions::Words;
use crate::ir::RegionId;
use crate::logic::Prover;

const MAX_LOCKS_IN_A_PART: usize = 8;

pub struct Problem<'a, 'p> {
    pub prover: &'a Prover<'p>,
    pub words: &'a Words,
    pub weights: &'a [u64],
    pub part: &'a Part,
    pub needs: &'a Requirements,
    /// The regions whose sections get locks of their own.
    pub profiles: &'a BTreeMap<RegionId, Vec<Profile>>,
}

pub struct Choice {
    pub locks: usize,
    /// For each region, the locks that each of its sections needs.
    pub needs: BTreeMap<RegionId, Vec<BTreeSet<usize>>>,
    /// The regions that share their locks.
    pub readers: BTreeSet<RegionId>,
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
        let uncut = edges.len().min(vertices.max(vertices * vertices / 4));
        let by_field = if self.profiles.is_empty() { 0 } else { self.part.fields.len() };
        uncut.max(by_field).min(MAX_LOCKS_IN_A_PART)
    }

    fn profile(&self, id: RegionId) -> &[Profile] {
        self.profiles.get(&id).map_or(&[Profile::UNCUT], Vec::as_slice)
    }
}

/// The variables of one region.
#[derive(Clone)]
struct Holder {
    /// For each lock, whether it may take that.
    takes: Vec<Lit>,
    /// For each section and each lock, whether that is surely held there.
    sections: Vec<Vec<Lit>>,
    /// Whether it shares its locks, if it could.
    shares: Option<Lit>,
}

/// A section, or with `None` a whole region.
type Unit = (RegionId, Option<usize>);

struct Encoding<'a, 'p> {
    problem: &'a Problem<'a, 'p>,
    sat: MaxSat,
    locks: usize,
    holders: BTreeMap<RegionId, Holder>,
    atomic: BTreeMap<usize, Lit>,
    mutex: BTreeMap<(Unit, Unit), Lit>,
}

impl<'a, 'p> Encoding<'a, 'p> {
    fn new(problem: &'a Problem<'a, 'p>, locks: usize) -> Self {
        let (sat, atomic, mutex) = (MaxSat::new(), BTreeMap::new(), BTreeMap::new());
        let mut encoding = Self { problem, sat, locks, holders: BTreeMap::new(), atomic, mutex };
        problem.part.users.iter().for_each(|&id| encoding.add_holder(id));
        encoding.require_rules();
        encoding.charge_costs();
        encoding
    }

    fn add_holder(&mut self, id: RegionId) {
        let Problem { prover, needs, part, .. } = *self.problem;
        let row = |sat: &mut MaxSat| Vec::from_iter((0..self.locks).map(|_| sat.variable()));
        let sections = Vec::from_iter(self.problem.profile(id).iter().map(|_| row(&mut self.sat)));
        let takes = match &sections[..] {
            [only] => only.clone(),
            _ => (0..self.locks)
                .map(|lock| self.sat.any(&Vec::from_iter(sections.iter().map(|it| it[lock]))))
                .collect(),
        };
        let borrows_buffer = part.fields.iter().any(|&field| {
            prover.program.field(field).is_buffer()
                && prover.region(id).borrows(prover.program, field) == Some(true)
        });
        // A wait inherits the locks of a region that leads into it only if it holds them in the same way.
        let follows_writer = part
            .users
            .iter()
            .map(|&other| prover.region(other))
            .any(|other| other.leads_into(prover.program) == Some(id) && !other.only_reads());
        let may_share =
            !needs.races.contains(&(id, id, None)) && !borrows_buffer && !follows_writer;
        let shares = may_share.then(|| self.sat.variable());
        self.holders.insert(id, Holder { takes, sections, shares });
    }

    /// Aux-Defs: whether a lock keeps the two apart.
    fn mutex(&mut self, a: Unit, b: Unit) -> Lit {
        let whole =
            |(id, section): Unit| (id, section.filter(|_| self.holders[&id].sections.len() > 1));
        let (a, b) = (whole(a), whole(b));
        *self.mutex.entry((a.min(b), a.max(b))).or_insert_with(|| {
            let locks = |(id, section): Unit| {
                let holder = &self.holders[&id];
                section.map_or(&holder.takes, |section| &holder.sections[section])
            };
            let common = locks(a).iter().zip(locks(b)).map(|(&x, &y)| self.sat.all(&[x, y]));
            let common: Vec<Lit> = common.collect();
            let common = self.sat.any(&common);
            match self.holders[&a.0].shares.zip(self.holders[&b.0].shares) {
                Some((x, y)) => {
                    let both_share = self.sat.all(&[x, y]);
                    self.sat.all(&[common, !both_share])
                }
                None => common,
            }
        })
    }

    fn solve(self, budget: &mut Budget) -> Option<Choice> {
        let Self { sat, locks, holders, atomic, .. } = self;
        let solution: Solution = sat.solve(budget)?;
        let is_used = |&lock: &usize| holders.values().any(|it| solution.holds(it.takes[lock]));
        let used: Vec<usize> = (0..locks).filter(is_used).collect();
        let held =
            |row: &Vec<Lit>| (0..used.len()).filter(|&it| solution.holds(row[used[it]])).collect();
        let shares = |holder: &Holder| holder.shares.is_some_and(|it| solution.holds(it));
        Some(Choice {
            locks: used.len(),
            needs: holders
                .iter()
                .map(|(&id, it)| (id, it.sections.iter().map(held).collect()))
                .collect(),
            readers: holders.iter().filter(|(_, it)| shares(it)).map(|(&id, _)| id).collect(),
            atomic: atomic
                .into_iter()
                .filter(|(_, it)| solution.holds(*it))
                .map(|it| it.0)
                .collect(),
            is_optimal: solution.is_optimal,
            cost: solution.cost,
        })
    }
}
