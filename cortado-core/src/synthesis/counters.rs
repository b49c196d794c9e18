//! Cheaper forms of an atomic counter: plain `fetch_add`, or two halves.

use crate::check;
use crate::ir::{FieldId, RegionId};
use crate::logic::Prover;
use crate::options::Locking;
use crate::plan::{Plan, Side, Storage};

pub fn refine(prover: &mut Prover<'_>, plan: &mut Plan) {
    for field in plan.atomic_fields().collect::<Vec<_>>() {
        let Storage::Atomic { word, shift, .. } = plan.storage[field.0] else { continue };
        if check::is_exact(prover, field) {
            plan.storage[field.0] = Storage::Atomic { word, shift, exact: true };
            let is_alone =
                plan.atomic_fields().filter(|&other| plan.word_of(other) == Some(word)).count()
                    == 1;
            if is_alone && prover.program.options.locking == Locking::Fine {
                split(prover, plan, field);
            }
        }
    }
}

/// Splits the counter if that lets some guard run on its own side's bound.
fn split(prover: &mut Prover<'_>, plan: &mut Plan, counter: FieldId) {
    let program = prover.program;
    let sole_lock = |rises: bool| {
        let moves = |id: &RegionId| {
            prover.region(*id).ops(program).any(|(_, op)| op.delta() == Some((counter, rises)))
        };
        let movers: Vec<RegionId> = prover.region_ids().filter(moves).collect();
        let mut locks = plan.region(*movers.first()?).locks.iter().copied();
        locks.find(|lock| movers.iter().all(|&id| plan.region(id).locks.contains(lock)))
    };
    let (Some(raising), Some(lowering)) = (sole_lock(true), sole_lock(false)) else { return };
    let mut candidate = plan.clone();
    candidate.storage[counter.0] = Storage::Split { raising, lowering };
    if raising == lowering || !check::may_split(prover, &candidate, counter) {
        return;
    }
    let mut pays = false;
    for id in prover.region_ids().filter(|&id| plan.region(id).estimate.is_none()) {
        let mut estimates = [Side::Raising, Side::Lowering].into_iter().map(|side| (counter, side));
        let estimate =
            estimates.find(|&estimate| check::may_estimate(prover, &candidate, id, estimate));
        candidate.regions[id.0].estimate = estimate;
        pays |= estimate.is_some();
    }
    if pays {
        *plan = candidate;
    }
}
