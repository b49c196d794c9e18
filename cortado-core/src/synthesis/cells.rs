//! Fits a choice of locks to what the runtime can check: cells and rings.

use super::counters;
use crate::check;
use crate::ir::{Field, FieldId, RegionId};
use crate::logic::Prover;
use crate::plan::{Fact, MAX_LOCKS, Plan, Ring, Storage};

/// It is enough for regions that conflict to share some lock two by two, but a cell needs one that
/// all its writers hold. Where there is none, this adds it. More locks never make a plan wrong.
pub fn cover(prover: &Prover<'_>, plan: &mut Plan, chosen: impl Fn(&Field) -> bool) {
    let program = prover.program;
    for field in program.field_ids().filter(|&field| chosen(program.field(field))) {
        if !plan.has_cell(field) || check::uncovered(prover, plan, field).is_empty() {
            continue;
        }
        let borrows = |id: &RegionId| prover.region(*id).borrows(program, field).is_some();
        let users: Vec<RegionId> = prover.region_ids().filter(borrows).collect();
        give_common_lock(plan, &users);
    }
}

/// Makes all of `users` hold the lock that most of them do, or a new one.
pub fn give_common_lock(plan: &mut Plan, users: &[RegionId]) {
    let holders =
        |lock: &usize| users.iter().filter(|&&id| plan.region(id).locks.contains(lock)).count();
    let commonest = (0..plan.locks).rev().max_by_key(holders).filter(|lock| holders(lock) > 0);
    plan.add_lock(commonest.unwrap_or(plan.locks % MAX_LOCKS), users.iter().copied());
}

/// Where locks that were added after the choice keep all users of an atomic word apart, cells do as well.
pub fn replace_idle_atomics(prover: &Prover<'_>, plan: &mut Plan) {
    for word in prover.program.field_ids() {
        let fields =
            Vec::from_iter(plan.atomic_fields().filter(|&it| plan.word_of(it) == Some(word)));
        let uses = |id: &RegionId| fields.iter().any(|&it| prover.region(*id).uses(it));
        let users = Vec::from_iter(prover.region_ids().filter(uses));
        let is_apart = |&a: &RegionId| users.iter().all(|&b| plan.excludes(a, b));
        if !matches!(plan.storage[word.0], Storage::Atomic { .. }) || !users.iter().all(is_apart) {
            continue;
        }
        let mut changed = plan.clone();
        fields.iter().for_each(|field| changed.storage[field.0] = Storage::Plain);
        for id in &users {
            changed.regions[id.0].transaction = None;
            changed.regions[id.0].buffered.retain(|field| !fields.contains(field));
        }
        if loses_nothing(prover, &changed, plan) {
            *plan = changed;
        }
    }
}

/// Whether each cell still has its locks, and each sleeper's own guard can still be tested.
pub fn loses_nothing(prover: &Prover<'_>, plan: &Plan, before: &Plan) -> bool {
    let mut cells = prover.program.field_ids().filter(|&field| plan.has_cell(field));
    let keeps_tests = |id: RegionId| {
        plan.region(id).signals.keys().filter(|&&queue| plan.queues[queue].is_keyed()).all(
            |&queue| {
                check::may_test(prover, plan, id, queue)
                    || !check::may_test(prover, before, id, queue)
            },
        )
    };
    cells.all(|field| check::uncovered(prover, plan, field).is_empty())
        && prover.region_ids().all(keeps_tests)
}

/// Makes a ring of each buffer whose slots are used in parallel, or fails with one that is none.
pub fn find_rings(prover: &mut Prover<'_>, plan: &mut Plan) -> Result<(), FieldId> {
    let program = prover.program;
    for buffer in program.field_ids().filter(|&field| program.field(field).is_buffer()) {
        let users: Vec<RegionId> =
            prover.region_ids().filter(|&id| prover.region(id).uses(buffer)).collect();
        let conflicts =
            |id: RegionId| prover.region(id).writes(buffer) || !program.field(buffer).plain_data;
        if users.iter().any(|&a| conflicts(a) && users.iter().any(|&b| !plan.excludes(a, b))) {
            *plan = candidates(plan, buffer)
                .into_iter()
                .find_map(|ring| with_ring(prover, plan, ring))
                .ok_or(buffer)?;
        }
    }
    Ok(())
}

/// The ways in which the invariant's circles could be laid over the buffer.
fn candidates(plan: &Plan, buffer: FieldId) -> Vec<Ring> {
    let mut rings = Vec::new();
    for fact in &plan.invariant.facts {
        if let Fact::Ring { tail, head, count: counter, modulus, .. } = *fact {
            for lead in [0, 1, -1] {
                let ring =
                    |(head, backwards)| Ring { buffer, counter, head, modulus, backwards, lead };
                rings.extend([(head, false), (tail, true)].map(ring));
            }
        }
    }
    rings
}

fn with_ring(prover: &mut Prover<'_>, plan: &Plan, ring: Ring) -> Option<Plan> {
    let mut plan = match plan.storage[ring.counter.0] {
        _ if plan.ring_of(ring.counter).is_some() => return None,
        Storage::Split { .. } => plan.clone(),
        _ => counters::split(prover, plan, ring.counter)?,
    };
    plan.rings.push(ring);
    check::is_ring(prover, &plan, ring).then_some(plan)
}
