//! `VecDeque`s with two ends.

use std::collections::BTreeSet;

use crate::analysis::races;
use crate::analysis::signals::Signals;
use crate::check;
use crate::ir::{FieldId, RegionId};
use crate::logic::Prover;
use crate::plan::{Plan, Storage};

/// With more queues than this, threads are spread over several locks already, and a push seldom
/// meets a pop. The second atomic write in each then costs more than it gains.
const MAX_QUEUES: usize = 2;

/// The queues that may get two ends. A signaller cannot run a guard as it is written on one.
pub fn candidates(prover: &Prover<'_>, signals: &Signals) -> BTreeSet<FieldId> {
    let program = prover.program;
    let mut queues =
        BTreeSet::from_iter(program.field_ids().filter(|&it| program.field(it).flow.is_some()));
    let is_wanted = races::proves(prover) && queues.len() <= MAX_QUEUES;
    let shown = || signals.queues.iter().filter(|it| it.shows_guard);
    queues
        .retain(|field| is_wanted && !shown().any(|it| it.tested_fields(program).contains(field)));
    queues
}

/// Gives two ends to each queue whose length has been made atomic, or fails with one that has none.
pub fn split(prover: &mut Prover<'_>, plan: &mut Plan) -> Result<(), FieldId> {
    let program = prover.program;
    for queue in Vec::from_iter(plan.atomic_fields().filter(|&it| program.field(it).flow.is_some()))
    {
        let uses_all = |id: &RegionId| {
            prover.region(*id).footprints.get(&queue).is_some_and(|it| it.touches)
                || plan.region(*id).buffered.contains(&queue)
        };
        let (whole, others): (Vec<RegionId>, Vec<RegionId>) =
            prover.region_ids().partition(uses_all);
        let regions = prover.regions;
        let locks = |rises: bool| {
            let movers = || others.iter().filter(|id| regions[id.0].steps(program, queue, rises));
            Vec::from_iter(
                (0..plan.locks).filter(|&lock| movers().all(|&id| plan.region(id).owns(lock))),
            )
        };
        let (raising, lowering) = (locks(true), locks(false));
        let only =
            |own: &[usize], theirs: &[usize]| own.iter().copied().find(|it| !theirs.contains(it));
        let (raising, lowering) =
            only(&raising, &lowering).zip(only(&lowering, &raising)).ok_or(queue)?;
        plan.storage[queue.0] = Storage::Split { raising, lowering };
        for id in whole {
            if !plan.sees_both_sides(id, queue) {
                [raising, lowering].into_iter().for_each(|lock| plan.add_lock(lock, [id]));
            }
        }
        check::may_split(prover, plan, queue).then_some(()).ok_or(queue)?;
    }
    Ok(())
}
