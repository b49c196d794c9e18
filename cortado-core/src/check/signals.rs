//! No waiter sleeps on while its guard holds.

use std::collections::BTreeSet;

use super::Violation;
use crate::ir::{FieldId, RegionId, WaitId};
use crate::logic::Prover;
use crate::plan::{MAX_QUEUES, Plan, Wake};
use crate::script;

pub fn check(prover: &mut Prover<'_>, plan: &Plan) -> Result<(), Violation> {
    let program = prover.program;
    if (0..program.waits.len())
        .any(|wait| plan.queue_of(WaitId(wait)).is_none_or(|queue| queue >= MAX_QUEUES))
    {
        return Err(Violation::Signal(plan.queues.len()));
    }
    for (index, queue) in plan.queues.iter().enumerate() {
        let is_uniform = queue.is_uniform(program);
        let tests_own_guard = queue.test.is_none()
            || (is_uniform || queue.waits.len() == 1)
                && queue.test == script::guard_test(program, queue.waits[0]);
        let may_show = queue.waits.len() == 1 && program.waits[queue.waits[0].0].is_portable;
        let is_served = tests_own_guard
            && (may_show || !queue.shows_guard)
            && prover.region_ids().all(|id| {
                let region = plan.region(id);
                let wakes_enough = match region.signals.get(&index) {
                    Some(Wake::All) => true,
                    // The one that wakes speaks for all: it passes the signal on if its guard holds.
                    Some(Wake::One) => queue.can_pass_signals_on(program),
                    None => !queue
                        .representatives(program)
                        .iter()
                        .any(|&wait| prover.may_enable(id, wait)),
                };
                wakes_enough
                    && (!region.tested.contains(&index) || may_test(prover, plan, id, index))
            });
        if !is_served {
            return Err(Violation::Signal(index));
        }
    }
    Ok(())
}

/// Whether the region, at its end, can read the guard's fields without a race and see a state that
/// lies between regions.
pub fn may_test(prover: &Prover<'_>, plan: &Plan, id: RegionId, queue: usize) -> bool {
    let program = prover.program;
    let mut fields = plan.queues[queue].tested_fields(program);
    fields.retain(|&field| !program.field(field).is_constant());
    let kept = kept_for(prover, plan, id, queue);
    let is_readable = |&field: &FieldId| {
        let locks = plan.locks_of(program, prover.regions, field);
        !plan.has_cell(field)
            || plan.may_borrow((id, &kept), program.field(field).plain_data, &locks)
    };
    if !fields.iter().all(is_readable) {
        return false;
    }
    // The guard as written loads each atomic on its own, and could ask a ring or a queue for any item.
    if plan.queues[queue].shows_guard {
        let is_still = |&field: &FieldId| {
            let may_change =
                |other| prover.region(other).writes(field) && !plan.never_overlap(id, other);
            plan.has_cell(field) || !prover.region_ids().any(may_change)
        };
        let mut named = plan.queues[queue].tested_fields(program).into_iter();
        return named.all(|field| {
            is_readable(&field)
                && is_still(&field)
                && plan.rings.iter().all(|it| it.buffer != field)
                && (plan.has_cell(field) || program.field(field).flow.is_none())
        });
    }
    // Whoever can read a cell excludes its writers.
    fields.retain(|field| plan.storage[field.0].is_atomic());
    let mut changing_words = BTreeSet::new();
    for other in prover.region_ids().filter(|&other| !plan.never_overlap(id, other)) {
        let mut stores = 0;
        for (&field, footprint) in
            prover.region(other).footprints.iter().filter(|(field, _)| fields.contains(field))
        {
            if footprint.writes {
                stores += 1;
                changing_words.insert(plan.word_of(field).unwrap_or(field));
            }
        }
        // This test is no rival of `other`'s, so a store of that region's may lag behind its commit
        // point, if another atomic gives it one. Then it has to signal for itself.
        let atomics =
            plan.atomic_fields().filter(|&field| prover.region(other).uses(field)).count();
        let may_lag = stores > 0 && atomics > 1 && !plan.region(other).signals.contains_key(&queue);
        if (stores > 1 || may_lag) && plan.region(other).transaction.is_none() {
            return false;
        }
    }
    plan.queues[queue].test.is_some() && changing_words.len() < 2
}

/// The locks that the region has at its end, on every way on which it may signal the queue.
fn kept_for(prover: &Prover<'_>, plan: &Plan, id: RegionId, queue: usize) -> BTreeSet<usize> {
    let (region, own) = (prover.region(id), plan.region(id));
    let has_baton = region.wait().and_then(|wait| plan.queue_of(wait)) == Some(queue);
    let signalling = region.sections.iter().zip(own.holdings(region)).filter(|(section, _)| {
        has_baton && section.cut.is_none() || plan.concerns(prover.program, section, queue)
    });
    let held = signalling.map(|(_, held)| held.surely).reduce(|a, b| &a & &b);
    let mut kept = held.unwrap_or_else(|| own.first_locks().into_iter().collect());
    kept.retain(|lock| own.cuts.values().all(|cut| !cut.releases.contains(lock)));
    kept
}
