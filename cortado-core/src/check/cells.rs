//! The runtime's own checks never refuse what the plan asks: each borrow has its cell's locks, and
//! each side of a ring keeps to its slots.

use super::Violation;
use crate::ir::{FieldId, FieldKind, Op, RegionId};
use crate::logic::Prover;
use crate::options::OnPanic;
use crate::plan::{Operand, Plan, Ring, Side};

pub fn check(prover: &mut Prover<'_>, plan: &Plan) -> Result<(), Violation> {
    for field in prover.program.field_ids().filter(|&field| plan.has_cell(field)) {
        if !uncovered(prover, plan, field).is_empty() {
            return Err(Violation::Storage(field));
        }
    }
    for &ring in &plan.rings {
        let is_alone = [ring.buffer, ring.counter].iter().all(|&it| plan.ring_of(it) == Some(ring));
        if !is_alone || !is_ring(prover, plan, ring) {
            return Err(Violation::Storage(ring.buffer));
        }
    }
    Ok(())
}

/// The regions that borrow the field without the locks for it.
pub fn uncovered(prover: &Prover<'_>, plan: &Plan, field: FieldId) -> Vec<RegionId> {
    let (program, locks) = (prover.program, plan.locks_of(prover.program, prover.regions, field));
    let mut borrows = plan.borrows(program, prover.regions, field);
    borrows.retain(|(id, mutably, held)| {
        !plan.may_borrow((*id, held), program.field(field).plain_data && !mutably, &locks)
    });
    borrows.into_iter().map(|(id, ..)| id).collect()
}

pub fn is_ring(prover: &mut Prover<'_>, plan: &Plan, ring: Ring) -> bool {
    let program = prover.program;
    let is_fixed = match ring.modulus {
        Operand::Field(field) => program.field(field).is_constant(),
        Operand::Const(id) => program.constants[id.0].is_portable,
        Operand::Literal(_) => true,
    };
    matches!(program.field(ring.buffer).kind, FieldKind::Buffer { may_be_ring: true, .. })
        && matches!(program.field(ring.head).kind, FieldKind::Scalar { .. })
        && is_fixed
        // After a panic the cursors would have to follow a state that is half changed.
        && program.options.on_panic == OnPanic::Poison
        && prover.bounds_ring(ring)
        && prover.region_ids().all(|id| keeps_to_its_part(prover, plan, id, ring))
}

fn keeps_to_its_part(prover: &mut Prover<'_>, plan: &Plan, id: RegionId, ring: Ring) -> bool {
    let (program, region) = (prover.program, prover.region(id));
    let is_concerned =
        region.uses(ring.buffer) || region.writes(ring.counter) || region.writes(ring.head);
    let uses_all =
        region.ops(program).any(|(_, op)| matches!(op, Op::Touch(it, _) if *it == ring.buffer));
    let side =
        match [Side::Raising, Side::Lowering].map(|side| plan.holds_side(id, ring.counter, side)) {
            // It sets the cursors anew, from the head.
            [true, true] => {
                let held = plan.region(id).locks.iter().copied().collect();
                let locks = plan.locks_of(program, prover.regions, ring.head);
                return !plan.has_cell(ring.head) || plan.may_borrow((id, &held), true, &locks);
            }
            _ if !is_concerned => return true,
            [false, false] => {
                return plan.sees_both_sides(id, ring.counter)
                    && program.field(ring.buffer).plain_data
                    && [ring.buffer, ring.counter, ring.head].iter().all(|&it| !region.writes(it));
            }
            [true, false] => Side::Raising,
            [false, true] => Side::Lowering,
        };
    !uses_all && prover.keeps_to_side(id, ring, side)
}
