//! The project's performance targets, against what was measured.

use super::markdown::{self, ABSENT, ratio};
use crate::case::Case;
use crate::contender::Contender::{self, Fine, Kanal, ParkingLot, Single, Specialist};
use crate::footprint::Footprint;
use crate::measure::{Clock, Results};
use crate::scenario::Scenario::{self, Idle, Saturated, Uncontended};
use crate::spread::geometric_mean;
use crate::tasks;

/// Covers what a thread allocates once, such as its parking slot or the growth of a queue.
const SET_UP_ALLOCATIONS: u64 = 16;

/// Going to sleep and waking up cost a little, however long the sleep.
const SLEEPER_LOAD: f64 = 0.001;

struct Finding {
    figure: String,
    met: bool,
}

/// What a target is, what it asks, and the finding if the run covered it.
struct Target(&'static str, String, Option<Finding>);

pub fn table(results: &Results, footprint: &Footprint, tasks: Option<&tasks::Results>) -> String {
    let targets = speed(results)
        .into_iter()
        .chain(of_tasks(tasks))
        .chain(resources(results, footprint))
        .chain(protocols());
    let rows = targets.map(|Target(what, goal, finding)| {
        let (figure, verdict) = match finding {
            Some(Finding { figure, met: true }) => (figure, "met"),
            Some(Finding { figure, met: false }) => (figure, "**missed**"),
            None => (ABSENT.to_owned(), "not measured"),
        };
        vec![what.to_owned(), goal, figure, verdict.to_owned()]
    });
    markdown::table(&["What", "Target", "Measured", "Verdict"], rows)
}

/// The speedup of `fine` on each of `cases`, if they all ran.
fn speedups(
    results: &Results,
    scenario: Scenario,
    cases: &[Case],
    rivals: &[Contender],
    clock: Clock,
) -> Option<Vec<f64>> {
    cases.iter().map(|&case| results.speedup(scenario, case, Fine, rivals, clock)).collect()
}

fn at_least(what: &'static str, bound: f64, speedup: Option<f64>) -> Target {
    let finding =
        speedup.map(|speedup| Finding { figure: ratio(Some(speedup)), met: speedup >= bound });
    Target(what, format!("at least {bound}×"), finding)
}

fn at_most(what: &'static str, bound: f64, speedup: Option<f64>) -> Target {
    let finding = speedup
        .map(f64::recip)
        .map(|cost| Finding { figure: ratio(Some(cost)), met: cost <= bound });
    Target(what, format!("at most {bound}×"), finding)
}

fn mean(speedups: Option<Vec<f64>>) -> Option<f64> {
    geometric_mean(&speedups?)
}

fn worst(speedups: Option<Vec<f64>>) -> Option<f64> {
    speedups?.into_iter().reduce(f64::min)
}

fn speed(results: &Results) -> Vec<Target> {
    let peers = Contender::PEERS;
    let saturated =
        |cases: &[Case], rivals| speedups(results, Saturated, cases, rivals, Clock::Wall);
    let alone = || speedups(results, Uncontended, &Uncontended.cases(), &[ParkingLot], Clock::Wall);
    let idle = || speedups(results, Idle, &Idle.cases(), peers, Clock::Cpu);
    let round_robin = results
        .of(Saturated, Case::RoundRobin)
        .find(|cell| cell.setting.threads == 32)
        .and_then(|cell| cell.speedup(Fine, peers, Clock::Wall));
    let busy = || {
        let cells =
            results.cells.iter().filter(|cell| Scenario::BUSY.contains(&cell.setting.scenario));
        cells.map(|cell| cell.speedup(Fine, peers, Clock::Wall)).collect()
    };
    vec![
        at_least("Beside busy threads, overall", 1.2, mean(busy())),
        at_least("Beside busy threads, the worst cell", 0.5, worst(busy())),
        at_least("`fine` over `single`, overall", 1.2, mean(saturated(&Case::all(), &[Single]))),
        at_least("`fine` over `single`, the worst", 0.9, worst(saturated(&Case::all(), &[Single]))),
        at_least("The ten monitors, overall", 5.0, mean(saturated(&Case::PAPER, peers))),
        at_least("The ten monitors, the worst", 1.0, worst(saturated(&Case::PAPER, peers))),
        at_least("The ring", 3.7, mean(saturated(&Case::RINGS, peers))),
        at_least("The ring, against `single`", 1.15, mean(saturated(&Case::RINGS, &[Single]))),
        at_least("The ring, against kanal", 1.5, mean(saturated(&Case::RINGS, &[Kanal]))),
        at_least(
            "The ring, against crossbeam-channel",
            1.8,
            mean(saturated(&Case::RINGS, &[Specialist])),
        ),
        at_most(
            "The ring on one thread, time over parking_lot's",
            1.1,
            mean(speedups(results, Uncontended, &Case::RINGS, &[ParkingLot], Clock::Wall)),
        ),
        at_least("Long regions, against `single`", 1.25, mean(saturated(&Case::LONG, &[Single]))),
        at_least(
            "The map, against parking_lot's `RwLock`",
            1.0,
            mean(saturated(&[Case::ReadMostlyMap], &[ParkingLot])),
        ),
        at_least("The throttle", 1.4, mean(saturated(&[Case::Throttle], peers))),
        at_least("The bounded `VecDeque` queue", 1.5, mean(saturated(&[Case::Deque], peers))),
        at_least("Round robin on 32 threads", 5.0, round_robin),
        at_most("One thread, time over parking_lot's, overall", 1.1, mean(alone())),
        at_most("One thread, time over parking_lot's, the worst", 1.1, worst(alone())),
        at_most("Mostly idle, CPU time over the best peer's, overall", 1.5, mean(idle())),
        at_most("Mostly idle, CPU time over the best peer's, the worst", 1.5, worst(idle())),
    ]
}

fn of_tasks(results: Option<&tasks::Results>) -> Vec<Target> {
    let over = |loads: &[&str], rival| {
        mean(loads.iter().map(|load| results?.speedup(load, rival)).collect())
    };
    let growth = results
        .and_then(|it| worst(Some(it.crowds.iter().map(|it| it.times[0] / it.times[1]).collect())));
    vec![
        at_least(
            "Tasks: the queue, against `Mutex` + `Notify`",
            1.3,
            over(&tasks::QUEUES, "Mutex + Notify"),
        ),
        at_least(
            "Tasks: the queue, against async-channel",
            2.0,
            over(&tasks::QUEUES, "async-channel"),
        ),
        at_least("Tasks: the fair semaphore, against tokio's", 1.0, over(&["semaphore"], "tokio")),
        at_least(
            "Tasks: readers-writers, against tokio's `RwLock`",
            1.0,
            over(&["readers_writers"], "tokio"),
        ),
        at_least("Tasks: the watch cell, against tokio's", 1.0, over(&["watch"], "tokio")),
        // Caches make a larger crowd somewhat slower. Quadratic time would show as 10×.
        at_most("Tasks: time for each of 100,000 waiters, over that of 10,000", 3.0, growth),
    ]
}

fn resources(results: &Results, footprint: &Footprint) -> Vec<Target> {
    let &Footprint { latch_bytes, sleeper_load } = footprint;
    let samples =
        results.cells.iter().filter_map(|cell| cell.entry(Fine)).flat_map(|entry| &entry.samples);
    let allocations = samples.map(|sample| sample.allocations).max();
    vec![
        Target(
            "A sleeping waiter's use of a core",
            format!("none (under {}%)", 100.0 * SLEEPER_LOAD),
            Some(Finding {
                figure: format!("{:.3}%", 100.0 * sleeper_load),
                met: sleeper_load < SLEEPER_LOAD,
            }),
        ),
        Target(
            "Most allocations by a thread in a whole sample",
            format!("none per call (at most {SET_UP_ALLOCATIONS})"),
            allocations.map(|count| Finding {
                figure: count.to_string(),
                met: count <= SET_UP_ALLOCATIONS,
            }),
        ),
        Target(
            "A one-flag latch",
            "at most 24 bytes".to_owned(),
            Some(Finding { figure: format!("{latch_bytes} bytes"), met: latch_bytes <= 24 }),
        ),
    ]
}

fn protocols() -> Vec<Target> {
    let is_within = |case: &Case| {
        let pair = Fine.protocol(*case).zip(case.published());
        pair.is_some_and(|(ours, published)| ours.locks() <= published.locks)
    };
    let within = Case::PAPER.into_iter().filter(is_within).count();
    let parallel = |what, case, first, second| {
        let finding = Fine.protocol(case).map(|protocol| {
            let met = protocol.run_in_parallel(first, second);
            Finding { figure: if met { "parallel" } else { "share a lock" }.to_owned(), met }
        });
        Target(what, "parallel".to_owned(), finding)
    };
    vec![
        Target(
            "Monitors with no more locks than in the paper",
            format!("all {}", Case::PAPER.len()),
            Some(Finding { figure: within.to_string(), met: within == Case::PAPER.len() }),
        ),
        parallel("ArrayBlockingQueue's `put` and `take`", Case::ArrayBlockingQueue, "put", "take"),
        parallel("SinkQueue's `enqueue` and `dequeue`", Case::SinkQueue, "enqueue", "dequeue"),
        // Synthesis is over before this program starts.
        Target("Synthesis in a debug build", "under 1 s each, 500 MB".to_owned(), None),
    ]
}
