//! Chooses a protocol. It may be as clever as it likes, since the checker has the last word.

mod cells;
mod costs;
mod counters;
mod encoding;
mod maxsat;
mod partition;
mod queues;
mod sat;
mod sections;
mod waiters;

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::fragments::Fragments;
use crate::analysis::interleavings::Analysis;
use crate::analysis::signals::Signals;
use crate::analysis::transactions::Words;
use crate::check;
use crate::ir::{Field, FieldId, FieldKind, RegionId};
use crate::logic::{Doubt, Prover};

use crate::plan::{Fact, MAX_LOCKS, Plan, RegionPlan, Storage};

/// The plan, and the fields for which a budget ran out before the best one was found.
pub fn choose(
    prover: &mut Prover<'_>,
    fragments: &[Fragments],
    signals: &Signals,
) -> (Plan, BTreeSet<FieldId>) {
    let program = prover.program;
    if program.has_one_lock() {
        return (one_lock(prover, signals), BTreeSet::new());
    }
    let has_circle = prover.invariant().facts.iter().any(|it| matches!(it, Fact::Ring { .. }));
    let may_be_ring = |&field: &FieldId| {
        has_circle
            && matches!(program.field(field).kind, FieldKind::Buffer { may_be_ring: true, .. })
    };
    let mut rings: BTreeSet<FieldId> = program.field_ids().filter(may_be_ring).collect();
    let mut queues = queues::candidates(prover, signals);
    loop {
        let Draft { mut plan, needs, unfinished } =
            choose_locks(prover, fragments, signals, &rings, &queues);
        cells::cover(prover, &mut plan, |field| !field.is_buffer());
        waiters::order_lines(prover, &mut plan);
        // What was taken to be used from two ends, but cannot be, needs one lock after all.
        if queues::split(prover, &mut plan).is_err_and(|queue| queues.remove(&queue)) {
            continue;
        }
        counters::refine(prover, &mut plan);
        if cells::find_rings(prover, &mut plan).is_err_and(|buffer| rings.remove(&buffer)) {
            continue;
        }
        cells::cover(prover, &mut plan, Field::is_buffer);
        waiters::enable_tests(prover, &mut plan);
        cells::replace_idle_atomics(prover, &mut plan);
        sections::apply(prover, fragments, &mut plan, &needs);
        condition_signals(prover, &mut plan, signals);
        return (plan, unfinished);
    }
}

/// What MaxSAT has chosen. Each region still holds all of its locks throughout.
struct Draft {
    plan: Plan,
    needs: sections::Needs,
    unfinished: BTreeSet<FieldId>,
}

fn choose_locks(
    prover: &mut Prover<'_>,
    fragments: &[Fragments],
    signals: &Signals,
    rings: &BTreeSet<FieldId>,
    queues: &BTreeSet<FieldId>,
) -> Draft {
    let (mut unfinished, mut needs) = (BTreeSet::new(), sections::Needs::new());
    let mut plan = blank(prover, signals);
    let words = Words::find(prover, fragments, queues);
    let weights: Vec<u64> =
        prover.region_ids().map(|id| costs::weight(prover, fragments, id)).collect();
    let mut budget = maxsat::Budget::default();
    for part in partition::parts(prover, fragments, &words, &weights) {
        prover.doubt = None;
        let solution = part.is_small(fragments).then(|| {
            let needs = Analysis { prover, fragments, words: &words, rings }
                .requirements(&part.fields, &part.users);
            let problem = encoding::Problem {
                prover,
                words: &words,
                weights: &weights,
                part: &part,
                needs: &needs,
                profiles: &sections::profiles(prover, fragments, (&words, rings), &weights, &part),
            };
            Some((problem.solve(&mut budget)?, needs.buffered))
        });
        match solution.flatten() {
            Some((choice, buffered)) => {
                let is_finished = choice.is_optimal && prover.doubt != Some(Doubt::Budget);
                unfinished.extend(part.fields.iter().filter(|_| !is_finished));
                needs.extend(adopt_locks(&mut plan, &choice));
                adopt_atomics(prover, &mut plan, &words, &choice, &buffered);
            }
            None => {
                unfinished.extend(&part.fields);
                add_lock(&mut plan, &part.users);
            }
        }
    }
    if plan.locks > MAX_LOCKS {
        fold_locks(&mut plan);
        needs.clear();
    }
    Draft { plan, needs, unfinished }
}

/// Every region under one lock.
pub fn one_lock(prover: &mut Prover<'_>, signals: &Signals) -> Plan {
    let mut plan = blank(prover, signals);
    let holders = prover.region_ids().filter(|&id| !prover.region(id).is_outside(prover.program));
    add_lock(&mut plan, &Vec::from_iter(holders));
    condition_signals(prover, &mut plan, signals);
    plan
}

fn blank(prover: &Prover<'_>, signals: &Signals) -> Plan {
    let region = |sent: &BTreeMap<usize, _>| RegionPlan {
        signals: sent.iter().map(|(&queue, &(wake, _))| (queue, wake)).collect(),
        ..RegionPlan::default()
    };
    Plan {
        invariant: prover.invariant().clone(),
        locks: 0,
        storage: vec![Storage::Plain; prover.program.fields.len()],
        regions: signals.sent.iter().map(region).collect(),
        queues: signals.queues.clone(),
        rings: Vec::new(),
    }
}

fn add_lock(plan: &mut Plan, holders: &[RegionId]) {
    holders.iter().for_each(|id| plan.regions[id.0].locks.push(plan.locks));
    plan.locks += 1;
}

/// Numbers the choice's locks after those that the plan has.
fn adopt_locks(plan: &mut Plan, choice: &encoding::Choice) -> sections::Needs {
    let mut cut = sections::Needs::new();
    for (&id, needs) in &choice.needs {
        let renumbered =
            needs.iter().map(|locks| locks.iter().map(|lock| plan.locks + lock).collect());
        let needs: Vec<BTreeSet<usize>> = renumbered.collect();
        let (all, region) =
            (BTreeSet::from_iter(needs.iter().flatten().copied()), &mut plan.regions[id.0]);
        region.locks.extend(&all);
        region.shared.extend(all.iter().filter(|_| choice.readers.contains(&id)));
        cut.extend((needs.len() > 1).then_some((id, needs)));
    }
    plan.locks += choice.locks;
    cut
}

fn adopt_atomics(
    prover: &Prover<'_>,
    plan: &mut Plan,
    words: &Words,
    choice: &encoding::Choice,
    buffered: &BTreeSet<(RegionId, FieldId)>,
) {
    for group in choice.atomic.iter().map(|&group| &words.groups[group]) {
        let Some(&word) = group.first() else { continue };
        let mut shift = 0;
        for &field in group {
            plan.storage[field.0] = Storage::Atomic { word, shift, exact: false };
            shift += prover.program.field(field).ty().map_or(0, |ty| ty.bits());
        }
        for (id, script) in &words.transactions {
            if group.iter().any(|&field| prover.region(*id).uses(field)) {
                plan.regions[id.0].transaction = Some(script.clone());
            }
        }
    }
    for &(id, field) in buffered.iter().filter(|(_, field)| plan.storage[field.0].is_atomic()) {
        plan.regions[id.0].buffered.insert(field);
    }
}

/// Two locks can always be made one.
fn fold_locks(plan: &mut Plan) {
    for region in &mut plan.regions {
        region.shared.clear();
        region.locks =
            Vec::from_iter(BTreeSet::from_iter(region.locks.iter().map(|lock| lock % MAX_LOCKS)));
    }
    plan.locks = MAX_LOCKS;
}

/// Has a signaller test the guard first, where it may and the guard does not surely hold. A waiter
/// that passes a signal on is a signaller too.
fn condition_signals(prover: &Prover<'_>, plan: &mut Plan, signals: &Signals) {
    for id in prover.region_ids() {
        let sent = signals.sent[id.0]
            .iter()
            .filter(|(queue, (_, is_sure))| !is_sure || plan.queues[**queue].is_keyed())
            .map(|(&queue, _)| queue);
        let own = prover.region(id).wait().and_then(|wait| plan.queue_of(wait));
        let tested =
            sent.chain(own).filter(|&queue| check::may_test(prover, plan, id, queue)).collect();
        plan.regions[id.0].tested = tested;
    }
}
