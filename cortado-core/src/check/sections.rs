//! A region that takes locks late or releases them early behaves as if it held, from its start to
//! its end, all that it takes on its way.

use crate::ir::{Op, RegionId};
use crate::logic::Prover;
use crate::options::OnPanic;
use crate::plan::{Plan, RegionPlan, Storage};

/// The first region whose cuts are not justified.
pub fn check(prover: &Prover<'_>, plan: &Plan) -> Result<(), RegionId> {
    let is_sound = |&id: &RegionId| {
        let region = plan.region(id);
        region.cuts.is_empty() && region.late.is_empty()
            || may_have_cuts(prover, plan, id)
                && is_two_phase(prover, plan, id)
                && prover.region_ids().all(|other| still_excludes(prover, plan, id, other))
    };
    prover.region_ids().find(|id| !is_sound(id)).map_or(Ok(()), Err)
}

/// These forms do part of their work at the region's start or end, under all of its locks.
pub fn may_have_cuts(prover: &Prover<'_>, plan: &Plan, id: RegionId) -> bool {
    let (program, region, own) = (prover.program, prover.region(id), plan.region(id));
    let is_split = |field| {
        matches!(plan.storage[field], Storage::Split { .. })
            || plan.rings.iter().any(|it| it.buffer.0 == field || it.head.0 == field)
    };
    own.transaction.is_none()
        && own.buffered.is_empty()
        && !program.has_one_lock()
        && !region.sections.iter().flat_map(|it| it.borrows.keys()).any(|it| is_split(it.0))
        && !(0..program.lines.len()).any(|line| region.shows_place_in(program, line))
}

/// Whether the section does something that does not commute with what others do meanwhile: it
/// runs unseen code or uses an atomic. It must hold every lock of each way through it.
pub fn is_pivotal(prover: &Prover<'_>, plan: &Plan, id: RegionId, index: usize) -> bool {
    let section = &prover.region(id).sections[index];
    section.any(prover.program, Op::is_unseen)
        || section.borrows.keys().any(|field| plan.storage[field.0].is_atomic())
}

/// Whether any lock may be released where the section begins.
pub fn may_release_at(prover: &Prover<'_>, plan: &Plan, id: RegionId, index: usize) -> bool {
    let (program, sections) = (prover.program, &prover.region(id).sections);
    let poisons = program.options.on_panic == OnPanic::Poison;
    let takes = |&later: &usize| {
        plan.region(id).cut(&sections[later]).is_some_and(|cut| !cut.takes.is_empty())
    };
    // Nobody may see a write that the region then disowns on purpose.
    let must_hold = |&at: &usize| {
        is_pivotal(prover, plan, id, at)
            || poisons && sections[at].any(program, |op| *op == Op::Panic { explicit: true })
    };
    let later = &sections[index].later;
    !later.iter().any(takes) && !later.iter().chain([&index]).any(must_hold)
}

fn is_two_phase(prover: &Prover<'_>, plan: &Plan, id: RegionId) -> bool {
    let (region, own) = (prover.region(id), plan.region(id));
    let holdings = own.holdings(region);
    let is_known = |cut| region.sections.iter().any(|it| it.cut == Some(cut));
    own.cuts.keys().copied().all(is_known)
        && region.sections.iter().enumerate().all(|(index, section)| {
            let Some(cut) = own.cut(section) else { return true };
            let before = RegionPlan::arriving(region, &holdings, index);
            // L-Order.
            let ascends = |lock: &usize| {
                own.locks.contains(lock) && before.perhaps.last().is_none_or(|last| last <= lock)
            };
            let follows_pivot = (0..index).any(|earlier| {
                region.sections[earlier].later.contains(&index)
                    && is_pivotal(prover, plan, id, earlier)
            });
            cut.takes.iter().all(ascends)
                && (cut.takes.is_empty() || !follows_pivot)
                && (cut.releases.is_empty() || may_release_at(prover, plan, id, index))
        })
}

/// The rest of the checker takes two regions with a lock in common to exclude each other.
fn still_excludes(prover: &Prover<'_>, plan: &Plan, a: RegionId, b: RegionId) -> bool {
    let sections = |id: RegionId| {
        let region = prover.region(id);
        Vec::from_iter(region.sections.iter().zip(plan.region(id).holdings(region)))
    };
    let contends = |&lock: &usize| plan.region(a).contends(plan.region(b), lock);
    !plan.excludes(a, b) || {
        let theirs = sections(b);
        sections(a).iter().all(|(own, held)| {
            theirs.iter().all(|(other, other_held)| {
                !own.conflicts_with(other, prover.program)
                    || held.surely.intersection(&other_held.surely).any(contends)
            })
        })
    }
}
