//! Cheaper forms of an atomic counter: plain `fetch_add`, or two halves.

use crate::check;
use crate::ir::{FieldId, Region};
use crate::logic::Prover;
use crate::options::Locking;
use crate::plan::{Plan, Side, Storage};

pub fn refine(prover: &mut Prover<'_>, plan: &mut Plan) {
    for field in plan.atomic_fields().collect::<Vec<_>>() {
        let Storage::Atomic { word, shift, .. } = plan.storage[field.0] else { continue };
        if check::is_exact(prover, field) {
            plan.storage[field.0] = Storage::Atomic { word, shift, exact: true };
        }
        if let Some(mut candidate) = split(prover, plan, field)
            && estimate(prover, &mut candidate, field)
        {
            *plan = candidate;
        }
    }
}

/// The plan with this counter in two halves, if it can be.
pub fn split(prover: &mut Prover<'_>, plan: &Plan, counter: FieldId) -> Option<Plan> {
    let program = prover.program;
    let word = plan.word_of(counter)?;
    let is_alone =
        plan.atomic_fields().filter(|&other| plan.word_of(other) == Some(word)).count() == 1;
    let sole_lock = |rises: bool| {
        let moves = |region: &Region| {
            region.ops(program).any(|(_, op)| op.delta() == Some((counter, rises)))
        };
        plan.common_locks(prover.regions, moves).first().copied()
    };
    let (raising, lowering) = (sole_lock(true)?, sole_lock(false)?);
    let mut candidate = plan.clone();
    candidate.storage[counter.0] = Storage::Split { raising, lowering };
    let applies = is_alone && raising != lowering && program.options.locking == Locking::Fine;
    (applies && check::may_split(prover, &candidate, counter)).then_some(candidate)
}

/// Lets guards run on their own side's bound for a split counter. Returns whether any can.
fn estimate(prover: &mut Prover<'_>, plan: &mut Plan, counter: FieldId) -> bool {
    let mut pays = false;
    for id in prover.region_ids() {
        if plan.region(id).estimate.is_none() {
            let mut estimates =
                [Side::Raising, Side::Lowering].into_iter().map(|side| (counter, side));
            let estimate =
                estimates.find(|&estimate| check::may_estimate(prover, plan, id, estimate));
            plan.regions[id.0].estimate = estimate;
            pays |= estimate.is_some();
        }
    }
    pays
}
