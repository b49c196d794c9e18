//! Synthesizes a plan for each random monitor, and explores it.

use std::collections::BTreeMap;
use std::{fmt, mem};

use cortado_core::ir::{Op, Program, Region, RegionId, WaitKind};
use cortado_core::pipeline::{self, Protocol};
use cortado_core::plan::{Plan, Storage, Wake};

use crate::explore::{Budget, Counterexample, Coverage, explore};
use crate::generate::generate;
use crate::jobs;
use crate::monitor::Monitor;
use crate::random::mix;
use crate::shrink::shrink;

/// Something that a plan can have beyond one lock and waking everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    SeveralLocks,
    Atomic,
    Transaction,
    BufferedField,
    SplitCounter,
    ParallelSlots,
    WakeOne,
    TestedSignal,
    ShownGuard,
    FairLine,
    SharedLock,
    LateLock,
    EarlyRelease,
    TwoEndedQueue,
    Tasks,
    OnCancel,
}

pub enum Failure {
    /// The front end refused it, synthesis panicked, or the checker refused the plan.
    NoPlan(String),
    Explored(Counterexample),
}

#[derive(Default)]
pub struct Report {
    pub monitors: u64,
    /// How many monitors have each.
    pub features: BTreeMap<Feature, usize>,
    pub coverage: Coverage,
    pub failures: Vec<String>,
}

pub fn run(seed: u64, count: u64, budget: Budget) -> Report {
    let results = jobs::map(count, |number| {
        let seed = mix(seed, number);
        let monitor = generate(seed).monitor;
        check(&monitor, seed, budget).map_err(|failure| {
            let recurs =
                |it: &Monitor| check(it, seed, budget).is_err_and(|it| it.is_like(&failure));
            let monitor = shrink(monitor, recurs);
            let failure = check(&monitor, seed, budget).err().unwrap_or(failure);
            format!("monitor {number}, shrunk:\n{monitor}{failure}")
        })
    });
    let mut report = Report { monitors: count, ..Report::default() };
    for result in results {
        match result {
            Ok((features, coverage)) => {
                features.into_iter().for_each(|it| *report.features.entry(it).or_default() += 1);
                report.coverage += coverage;
            }
            Err(failure) => report.failures.push(failure),
        }
    }
    report
}

/// The monitor's IR, and the protocol that synthesis chose for it.
pub fn synthesize(monitor: &Monitor) -> Result<(Program, Protocol), Failure> {
    let outcome = jobs::guarded(monitor.to_string(), || {
        let program = monitor.source().program().map_err(|error| error.to_string())?;
        let protocol = pipeline::synthesize(&program).map_err(|it| format!("no plan: {it:?}"))?;
        match protocol.refused {
            Some(violation) => Err(format!("refused: {violation:?}")),
            None => Ok((program, protocol)),
        }
    });
    outcome.unwrap_or_else(|| Err("panicked".to_owned())).map_err(Failure::NoPlan)
}

pub fn check(
    monitor: &Monitor,
    seed: u64,
    budget: Budget,
) -> Result<(Vec<Feature>, Coverage), Failure> {
    let (program, Protocol { plan, regions, report, .. }) = synthesize(monitor)?;
    let coverage = explore(&program, &plan, seed, budget).map_err(|mut counterexample| {
        counterexample.story += &format!("\n{report}");
        Failure::Explored(counterexample)
    })?;
    Ok((features(&program, &regions, &plan), coverage))
}

fn features(program: &Program, regions: &[Region], plan: &Plan) -> Vec<Feature> {
    let mut slots = Vec::new();
    for (index, region) in regions.iter().enumerate() {
        slots.extend(region.ops(program).filter_map(|(_, op)| match *op {
            Op::Slot { field, write, .. } => Some((RegionId(index), field, write)),
            _ => None,
        }));
    }
    let has_parallel_slots = slots.iter().any(|&(a, buffer, writes)| {
        writes && slots.iter().any(|&(b, field, _)| field == buffer && !plan.excludes(a, b))
    });
    let parts = || plan.regions.iter();
    let features = [
        (Feature::SeveralLocks, plan.locks > 1),
        (Feature::Atomic, plan.atomic_fields().next().is_some()),
        (Feature::Transaction, parts().any(|it| it.transaction.is_some())),
        (Feature::BufferedField, parts().any(|it| !it.buffered.is_empty())),
        (Feature::SplitCounter, plan.storage.iter().any(|it| matches!(it, Storage::Split { .. }))),
        (Feature::ParallelSlots, has_parallel_slots),
        (Feature::WakeOne, parts().any(|it| it.signals.values().any(|wake| *wake == Wake::One))),
        (Feature::TestedSignal, parts().any(|it| !it.tested.is_empty())),
        (
            Feature::ShownGuard,
            parts().any(|it| it.tested.iter().any(|&queue| plan.queues[queue].shows_guard)),
        ),
        (Feature::FairLine, !program.lines.is_empty()),
        (Feature::SharedLock, parts().any(|it| !it.shared.is_empty())),
        (Feature::LateLock, parts().any(|it| !it.late.is_empty())),
        (
            Feature::EarlyRelease,
            parts().flat_map(|it| it.cuts.values()).any(|it| !it.releases.is_empty()),
        ),
        (Feature::TwoEndedQueue, plan.atomic_fields().any(|it| program.field(it).flow.is_some())),
        (Feature::Tasks, program.waits.iter().any(|it| it.is_async)),
        (Feature::OnCancel, program.waits.iter().any(|it| it.kind == WaitKind::Cancels)),
    ];
    features.into_iter().filter_map(|(feature, has)| has.then_some(feature)).collect()
}

impl Failure {
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::NoPlan(a), Self::NoPlan(b)) => a.split('(').next() == b.split('(').next(),
            (Self::Explored(a), Self::Explored(b)) => {
                mem::discriminant(&a.fault) == mem::discriminant(&b.fault)
            }
            _ => false,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoPlan(cause) => cause.fmt(f),
            Self::Explored(counterexample) => counterexample.fmt(f),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Coverage { exhausted, cut, states } = self.coverage;
        writeln!(f, "{} monitors, {states} states", self.monitors)?;
        writeln!(f, "{exhausted} scenarios explored in full, and {cut} up to a limit")?;
        self.features.iter().try_for_each(|(it, count)| writeln!(f, "{count:>6} with {it:?}"))
    }
}
