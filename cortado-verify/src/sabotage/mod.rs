//! Breaks plans on purpose. The explorer must notice some of every kind, or it shows nothing; and the
//! product's checker must reject each plan in which the explorer finds a fault.

pub(crate) mod victims;

use std::collections::BTreeMap;
use std::fmt;

use cortado_core::check::check_afresh;
use cortado_core::ir::Program;
use cortado_core::plan::{Invariant, Plan, RegionPlan, Ring, Side, Storage, Wake};

use crate::corpus::synthesize;
use crate::explore::{Budget, Fault, explore};
use crate::generate::{Generated, generate};
use crate::jobs;
use crate::random::{Random, mix};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    DropLock,
    DropSignal,
    WakeOneForAll,
    SwapLockOrder,
    /// A near miss gets its parent's invariant, which is false of it, and the locks that this allows.
    FalseInvariant,
    Unbuffer,
    MarkTested,
    MarkExact,
    DropTransaction,
    TrustWrongBound,
    /// A ring is laid one slot off, or the wrong way round.
    MisplaceRing,
    /// A region that needs a lock to itself shares it.
    ShareLock,
    /// A cut does not take its locks.
    SkipCut,
    /// A cut releases a lock that is still needed.
    ReleaseEarly,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub tried: usize,
    /// Those in which the explorer found a fault. The others may well be harmless.
    pub caught: usize,
}

#[derive(Default)]
pub struct Report {
    pub tallies: BTreeMap<Kind, Tally>,
    pub failures: Vec<String>,
}

/// Sabotages a chosen monitor for each kind, and `count` random ones once in each way that applies.
pub fn run(seed: u64, count: u64, budget: Budget) -> Report {
    let chosen = jobs::map(Kind::ALL.len() as u64, |number| {
        let kind = Kind::ALL[number as usize];
        sabotage(&victims::victim(kind), &[kind], usize::MAX, seed, victims::BUDGET)
    });
    let random = jobs::map(count, |number| {
        let seed = mix(seed, number);
        sabotage(&generate(seed), &Kind::ALL, 1, seed, budget)
    });
    chosen.into_iter().chain(random).fold(Report::default(), Report::merge)
}

/// Tries up to `sites` sabotages of each kind on one monitor, until one is caught.
fn sabotage(
    subject: &Generated,
    kinds: &[Kind],
    sites: usize,
    seed: u64,
    budget: Budget,
) -> Report {
    let mut report = Report::default();
    let (program, plan) = match synthesize(&subject.monitor) {
        Ok((program, protocol)) => (program, protocol.plan),
        Err(failure) => {
            report.failures.push(format!("{}{failure}", subject.monitor));
            return report;
        }
    };
    let parent = subject.parent.as_ref().and_then(|parent| synthesize(parent).ok());
    let mut random = Random::new(seed);
    for &kind in kinds {
        let mut plans = kind.apply(&plan, parent.as_ref().map(|(_, protocol)| &protocol.plan));
        if kind == Kind::FalseInvariant {
            plans.retain(|it| has_false_invariant(&program, &plan, it, seed, budget));
        }
        for _ in 0..sites.min(plans.len()) {
            let broken = plans.swap_remove(random.below(plans.len()));
            let tally = report.tallies.entry(kind).or_default();
            tally.tried += 1;
            // The explorer gets no invariant to test, so what it finds is a change in behaviour.
            let bare = Plan { invariant: Invariant::default(), ..broken.clone() };
            let Err(counterexample) = explore(&program, &bare, seed, budget) else { continue };
            tally.caught += 1;
            if check_afresh(&program, &broken).is_ok() {
                let monitor = &subject.monitor;
                let failure = format!("the checker accepts {kind:?}:\n{monitor}{counterexample}");
                report.failures.push(format!("{failure}\n{broken:?}"));
            }
            break;
        }
    }
    report
}

fn has_false_invariant(
    program: &Program,
    sound: &Plan,
    broken: &Plan,
    seed: u64,
    budget: Budget,
) -> bool {
    let plan = Plan { invariant: broken.invariant.clone(), ..sound.clone() };
    explore(program, &plan, seed, Budget { states: 0, ..budget })
        .is_err_and(|it| matches!(it.fault, Fault::FalseInvariant(_)))
}

impl Kind {
    pub const ALL: [Self; 14] = [
        Self::DropLock,
        Self::DropSignal,
        Self::WakeOneForAll,
        Self::SwapLockOrder,
        Self::FalseInvariant,
        Self::Unbuffer,
        Self::MarkTested,
        Self::MarkExact,
        Self::DropTransaction,
        Self::TrustWrongBound,
        Self::MisplaceRing,
        Self::ShareLock,
        Self::SkipCut,
        Self::ReleaseEarly,
    ];

    /// Each plan that this kind of sabotage can make of `plan`.
    pub(crate) fn apply(self, plan: &Plan, parent: Option<&Plan>) -> Vec<Plan> {
        let mut plans = Vec::new();
        match self {
            Self::FalseInvariant => plans.extend(parent.and_then(|parent| inherit(plan, parent))),
            Self::MisplaceRing => {
                for (index, ring) in plan.rings.iter().enumerate() {
                    for ring in [
                        Ring { lead: (ring.lead == 0).into(), ..*ring },
                        Ring { backwards: !ring.backwards, ..*ring },
                    ] {
                        let mut broken = plan.clone();
                        broken.rings[index] = ring;
                        plans.push(broken);
                    }
                }
            }
            Self::MarkExact => {
                for field in plan.atomic_fields() {
                    let mut broken = plan.clone();
                    if let Storage::Atomic { exact, .. } = &mut broken.storage[field.0] {
                        *exact = true;
                    }
                    plans.push(broken);
                }
            }
            _ => {
                for (index, region) in plan.regions.iter().enumerate() {
                    for region in self.apply_to_region(plan, region) {
                        let mut broken = plan.clone();
                        broken.regions[index] = region;
                        plans.push(broken);
                    }
                }
            }
        }
        plans.retain(|broken| broken != plan);
        plans
    }

    fn apply_to_region(self, plan: &Plan, region: &RegionPlan) -> Vec<RegionPlan> {
        let changed = |change: &dyn Fn(&mut RegionPlan)| {
            let mut region = region.clone();
            change(&mut region);
            region
        };
        let queues = region.signals.keys();
        match self {
            Self::DropLock => {
                (0..region.locks.len()).map(|at| changed(&|it| _ = it.locks.remove(at))).collect()
            }
            Self::DropSignal => queues.map(|at| changed(&|it| _ = it.signals.remove(at))).collect(),
            Self::WakeOneForAll => {
                let wake_one = |&queue| changed(&|it| _ = it.signals.insert(queue, Wake::One));
                queues.filter(|queue| region.signals[queue] == Wake::All).map(wake_one).collect()
            }
            Self::ShareLock => {
                region.locks.iter().map(|&lock| changed(&|it| _ = it.shared.insert(lock))).collect()
            }
            Self::SkipCut => {
                region.cuts.keys().map(|at| changed(&|it| _ = it.cuts.remove(at))).collect()
            }
            Self::ReleaseEarly => {
                let release = |&at| {
                    changed(&|it| it.cuts.entry(at).or_default().releases.extend(&region.locks))
                };
                region.cuts.keys().map(release).collect()
            }
            Self::SwapLockOrder => vec![changed(&|it| it.locks.reverse())],
            Self::Unbuffer => {
                region.buffered.iter().map(|at| changed(&|it| _ = it.buffered.remove(at))).collect()
            }
            Self::MarkTested => {
                let testable = queues.filter(|&&queue| plan.queues[queue].test.is_some());
                testable.map(|&queue| changed(&|it| _ = it.tested.insert(queue))).collect()
            }
            Self::DropTransaction => vec![changed(&|it| it.transaction = None)],
            Self::TrustWrongBound => {
                let other =
                    |side| if side == Side::Raising { Side::Lowering } else { Side::Raising };
                vec![changed(&|it| it.estimate = it.estimate.map(|(at, side)| (at, other(side))))]
            }
            Self::FalseInvariant | Self::MarkExact | Self::MisplaceRing => Vec::new(),
        }
    }
}

/// The parent's invariant, locks and storage, with the plan's own signals.
fn inherit(plan: &Plan, parent: &Plan) -> Option<Plan> {
    let has_scripts =
        parent.regions.iter().any(|it| it.transaction.as_ref().is_some_and(|it| !it.is_empty()));
    if has_scripts || plan.regions.len() != parent.regions.len() {
        return None;
    }
    let regions = parent.regions.iter().zip(&plan.regions).map(|(theirs, own)| RegionPlan {
        signals: own.signals.clone(),
        tested: Default::default(),
        transaction: None,
        late: Default::default(),
        cuts: Default::default(),
        ..theirs.clone()
    });
    Some(Plan {
        invariant: Invariant { facts: parent.invariant.facts.clone(), ..Invariant::default() },
        regions: regions.collect(),
        queues: plan.queues.clone(),
        ..parent.clone()
    })
}

impl Report {
    fn merge(mut self, other: Self) -> Self {
        for (kind, Tally { tried, caught }) in other.tallies {
            let tally = self.tallies.entry(kind).or_default();
            tally.tried += tried;
            tally.caught += caught;
        }
        self.failures.extend(other.failures);
        self
    }

    /// The kinds of which the explorer caught none.
    pub fn missed(&self) -> Vec<Kind> {
        let is_missed = |kind: &Kind| self.tallies.get(kind).is_none_or(|it| it.caught == 0);
        Kind::ALL.into_iter().filter(is_missed).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tallies.iter().try_for_each(|(kind, Tally { tried, caught })| {
            writeln!(f, "{caught:>6} of {tried:>4} caught: {kind:?}")
        })
    }
}
