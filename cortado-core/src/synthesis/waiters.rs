//! Locks that only waiting calls for. More locks never make a plan wrong.

use super::cells::give_common_lock;
use crate::check;
use crate::ir::{Region, RegionId};
use crate::logic::Prover;
use crate::plan::{Plan, RegionPlan, Storage};

/// Has threads join each fair line in the order of their regions.
pub fn order_lines(prover: &Prover<'_>, plan: &mut Plan) {
    for line in 0..prover.program.lines.len() {
        if !check::keeps_order(prover, plan, line) {
            let shows_place =
                |id: &RegionId| prover.region(*id).shows_place_in(prover.program, line);
            give_common_lock(plan, &Vec::from_iter(prover.region_ids().filter(shows_place)));
        }
    }
}

/// Lets signallers test each sleeper's own guard, since to wake them all costs more than any lock:
/// whoever writes one of its fields takes the locks of the wait.
pub fn enable_tests(prover: &Prover<'_>, plan: &mut Plan) {
    let program = prover.program;
    for index in 0..plan.queues.len() {
        let (queue, mut changed) = (&plan.queues[index], plan.clone());
        let (waiter, fields) =
            (Region::of_wait(program, queue.waits[0]), queue.tested_fields(program));
        let can_test = |plan: &Plan| {
            let signals = |id: &RegionId| plan.region(*id).signals.contains_key(&index);
            prover.region_ids().filter(signals).all(|id| check::may_test(prover, plan, id, index))
        };
        if !queue.is_keyed() || can_test(plan) {
            continue;
        }
        let writes = |id: &RegionId| fields.iter().any(|&field| prover.region(*id).writes(field));
        let holders: Vec<RegionId> = prover.region_ids().filter(writes).chain([waiter]).collect();
        let locks = &plan.region(waiter).locks;
        locks.iter().for_each(|&lock| changed.add_lock(lock, prover.region_ids().filter(writes)));
        if !can_test(&changed) {
            give_common_lock(&mut changed, &holders);
        }
        if can_test(&changed) && moves_the_same_sides(plan, &changed) {
            *plan = changed;
        }
    }
}

/// The locks of a split counter also say what a region may do with it.
fn moves_the_same_sides(before: &Plan, after: &Plan) -> bool {
    before.storage.iter().all(|storage| {
        let Storage::Split { raising, lowering } = storage else { return true };
        let sides = |region: &RegionPlan| {
            [raising, lowering].map(|&it| (region.locks.contains(&it), region.owns(it)))
        };
        before.regions.iter().zip(&after.regions).all(|(a, b)| sides(a) == sides(b))
    })
}
