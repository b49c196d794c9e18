//! Each field can live where the plan puts it, and each store to an atomic may be seen.

use super::Violation;
use crate::ir::{Expr, FieldId, Op, Region, RegionId, Type};
use crate::logic::Prover;
use crate::options::OnPanic;
use crate::plan::{Fact, Operand, Plan, Side, Storage};
use crate::script;

pub fn check(prover: &mut Prover<'_>, plan: &Plan) -> Result<(), Violation> {
    for (index, field) in plan.atomic_fields().enumerate() {
        let fits = match plan.storage[field.0] {
            Storage::Atomic { exact, .. } => {
                prover.program.field(field).flow.is_none()
                    && has_own_bits(prover, plan, field)
                    && (!exact || is_exact(prover, field))
            }
            _ => may_split(prover, plan, field),
        };
        if !(fits && index < 64 && prover.program.field(field).may_be_atomic()) {
            return Err(Violation::Storage(field));
        }
    }
    for id in prover.region_ids() {
        let region = plan.region(id);
        let is_justified = match region.transaction {
            Some(_) => is_one_step(prover, plan, id),
            None => plan
                .atomic_fields()
                .all(|field| region.buffered.contains(&field) || stores_finally(prover, id, field)),
        };
        if !(is_justified
            && region
                .buffered
                .iter()
                .all(|field| plan.storage[field.0].is_atomic() && prover.region(id).writes(*field))
            && region.estimate.is_none_or(|estimate| may_estimate(prover, plan, id, estimate)))
        {
            return Err(Violation::Steps(id));
        }
    }
    Ok(())
}

fn has_own_bits(prover: &Prover<'_>, plan: &Plan, field: FieldId) -> bool {
    let bits = |field: FieldId| match plan.storage[field.0] {
        Storage::Atomic { shift, .. } => {
            shift..shift + prover.program.field(field).ty().map_or(64, Type::bits)
        }
        _ => 0..0,
    };
    let own = bits(field);
    let mut neighbours = plan
        .atomic_fields()
        .filter(|&other| other != field && plan.word_of(other) == plan.word_of(field));
    own.end <= 64
        && neighbours.all(|other| bits(other).end <= own.start || own.end <= bits(other).start)
}

/// Whether no `+=` or `-=` on the field overflows.
pub fn is_exact(prover: &mut Prover<'_>, field: FieldId) -> bool {
    prover.region_ids().all(|id| {
        let mut deltas = prover
            .region(id)
            .ops(prover.program)
            .filter(|(_, op)| op.delta().is_some_and(|it| it.0 == field));
        deltas.all(|(node, _)| prover.never_overflows(id, node))
    })
}

/// Whether each half of the counter is written only under its own lock.
pub fn may_split(prover: &mut Prover<'_>, plan: &Plan, counter: FieldId) -> bool {
    let program = prover.program;
    if program.field(counter).flow.is_some() {
        return prover.region_ids().all(|id| has_its_ends(prover, plan, id, counter));
    }
    let is_small = |expr: &Expr| matches!(expr, Expr::Int(0..0x1_0000, _));
    let facts = &prover.invariant().facts;
    let own = Operand::Field(counter);
    let is_bounded = facts.iter().any(|fact| {
        matches!(*fact, Fact::AtMost(count, Operand::Field(limit))
            if count == own && program.field(limit).is_buffer())
    });
    let is_natural = facts.contains(&Fact::AtMost(Operand::Literal(0), own));
    let writes_own_half = |id: RegionId, op: &Op| {
        let holds = |side| plan.holds_side(id, counter, side);
        let holds_both = holds(Side::Raising) && holds(Side::Lowering);
        match (op, op.delta()) {
            _ if op.written_field() != Some(counter) => true,
            // Small steps, so that a total cannot come full circle while a reader looks away.
            _ if holds_both && is_bounded => true,
            (Op::Store(_, Expr::Binary(.., amount)), Some(_)) if !is_small(amount) => false,
            (_, Some(_)) if plan.region(id).buffered.contains(&counter) => holds_both,
            (_, Some((_, rises))) => holds(if rises { Side::Raising } else { Side::Lowering }),
            (Op::Store(_, value), None) => holds_both && is_small(value),
            _ => false,
        }
    };
    matches!(program.field(counter).ty(), Some(Type::Int(ty)) if !ty.signed || is_natural)
        && prover.region_ids().filter(|&id| prover.region(id).uses(counter)).all(|id| {
            plan.region(id).transaction.is_none()
                && prover.region(id).ops(program).all(|(_, op)| writes_own_half(id, op))
        })
        && is_exact(prover, counter)
}

/// Whether the region holds the end of the queue that it pushes to or pops from, and both for any
/// other use but to ask the length.
fn has_its_ends(prover: &Prover<'_>, plan: &Plan, id: RegionId, queue: FieldId) -> bool {
    let (program, region) = (prover.program, prover.region(id));
    let Some(footprint) = region.footprints.get(&queue) else { return true };
    let [pushes, pops] = [Side::Raising, Side::Lowering].map(|it| plan.holds_side(id, queue, it));
    let is_buffered = plan.region(id).buffered.contains(&queue);
    let has_ends = match (footprint.touches || is_buffered, footprint.writes) {
        // What is done to the whole is counted when the region ends.
        (true, true) => pushes && pops && is_buffered,
        (true, false) if program.field(queue).plain_data => plan.sees_both_sides(id, queue),
        (true, false) => pushes && pops,
        (false, _) => region.ops(program).all(|(_, op)| match program.step(op) {
            _ if op.written_field() != Some(queue) => true,
            step => step.is_some_and(|(_, rises)| if rises { pushes } else { pops }),
        }),
    };
    has_ends && plan.region(id).transaction.is_none()
}

/// Whether the region's guard may run on one side's bound for a split counter.
pub fn may_estimate(
    prover: &mut Prover<'_>,
    plan: &Plan,
    id: RegionId,
    (counter, side): (FieldId, Side),
) -> bool {
    let Some(wait) = prover.region(id).wait() else { return false };
    let atomics =
        || prover.program.guard_fields(wait).filter(|field| plan.storage[field.0].is_atomic());
    plan.holds_side(id, counter, side)
        && prover.program.field(counter).flow.is_none()
        && !plan.region(id).buffered.contains(&counter)
        && atomics().next().is_some()
        && atomics().all(|field| field == counter)
        && prover.accepts_bound(wait, counter, side)
}

fn is_one_step(prover: &mut Prover<'_>, plan: &Plan, id: RegionId) -> bool {
    let region = prover.region(id);
    let word = region.footprints.keys().next().and_then(|&field| plan.word_of(field));
    word.is_some()
        && region.footprints.iter().all(|(&field, it)| plan.word_of(field) == word && !it.touches)
        && plan.region(id).buffered.is_empty()
        && plan.region(id).transaction == script::transaction(prover.program, region)
        && prover.may_commit_whole(id)
}

/// Whether each store to the field is the region's last, and the region then ends in a state that
/// satisfies the invariant.
fn stores_finally(prover: &mut Prover<'_>, id: RegionId, field: FieldId) -> bool {
    let program = prover.program;
    let is_store = |op: &Op| op.written_field() == Some(field);
    prover.region(id).ops(program).filter(|(_, op)| is_store(op)).all(|(store, _)| {
        let later = Region::after(program, store);
        later
            .iter()
            .all(|&node| !is_store(&program.node(node).op) && !Region::repeats(program, node))
            && (program.options.on_panic == OnPanic::Continue || !prover.may_abandon(id, store))
    })
}
