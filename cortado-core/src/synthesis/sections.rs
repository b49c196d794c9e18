//! From the locks that each section needs to the cuts that take and release them.

use std::collections::{BTreeMap, BTreeSet};

use super::cells;
use super::costs::{self, NEVER, Profile};
use super::partition::Part;
use crate::analysis::fragments::Fragments;
use crate::analysis::transactions::Words;
use crate::check::sections;
use crate::ir::{FieldId, RegionId};
use crate::logic::Prover;
use crate::plan::{Cut, Plan, RegionPlan};

/// For each region that may have cuts, the locks that each of its sections needs.
pub type Needs = BTreeMap<RegionId, Vec<BTreeSet<usize>>>;

/// More sections than this in one part would make its MaxSAT instance too large.
const MAX_SECTIONS: usize = 40;

/// The regions of the part whose cuts could pay: they have a long section that does without one of
/// their fields, or branches that use different ones.
pub fn profiles(
    prover: &Prover<'_>,
    fragments: &[Fragments],
    (words, rings): (&Words, &BTreeSet<FieldId>),
    weights: &[u64],
    part: &Part,
) -> BTreeMap<RegionId, Vec<Profile>> {
    let mut room = MAX_SECTIONS;
    let could_pay = |&id: &RegionId| {
        let (program, region) = (prover.program, prover.region(id));
        let all = &region.sections;
        let fields = |index: usize| -> BTreeSet<FieldId> {
            let onward = all[index].later.iter().chain([&index]);
            onward.flat_map(|&it| all[it].borrows.keys().copied()).collect()
        };
        let has_slack = all.iter().any(|it| {
            it.borrows.len() < fields(0).len() && costs::is_long(prover, &fragments[id.0], it)
        });
        let dispatches = all.iter().any(|it| {
            let mut branches = it.next.iter().map(|&next| fields(next)).filter(|it| !it.is_empty());
            branches.next().is_some_and(|first| branches.any(|other| other != first))
        });
        let applies = (has_slack || dispatches)
            && all.len() <= room
            && weights[id.0] > NEVER
            && !words.transactions.contains_key(&id)
            && fields(0).is_subset(&part.fields)
            && fields(0).is_disjoint(rings)
            && !(0..program.lines.len()).any(|line| region.shows_place_in(program, line));
        room -= if applies { all.len() } else { 0 };
        applies
    };
    let chosen = part.users.iter().copied().filter(|id| prover.region(*id).sections.len() > 1);
    chosen
        .filter(could_pay)
        .map(|id| (id, Profile::of_sections(prover, &fragments[id.0], id)))
        .collect()
}

/// Gives cuts to each region that still can have them. Later steps may have added locks.
pub fn apply(prover: &Prover<'_>, fragments: &[Fragments], plan: &mut Plan, needs: &Needs) {
    let uncut = plan.clone();
    for (&id, needs) in needs.iter().filter(|(id, _)| sections::may_have_cuts(prover, &uncut, **id))
    {
        take_late(prover, plan, id, needs.clone());
        release_early(prover, &fragments[id.0], plan, id, needs);
    }
    while let Err(id) = sections::check(prover, plan) {
        plan.regions[id.0] = uncut.region(id).clone();
    }
    if *plan != uncut && !cells::loses_nothing(prover, plan, &uncut) {
        *plan = uncut;
    }
}

fn take_late(prover: &Prover<'_>, plan: &mut Plan, id: RegionId, mut needs: Vec<BTreeSet<usize>>) {
    let (region, all) = (prover.region(id), BTreeSet::from_iter(plan.region(id).locks.clone()));
    let added = &all - &needs.iter().flatten().copied().collect();
    needs[0].extend(added);
    for (index, section) in region.sections.iter().enumerate() {
        let highest = match sections::is_pivotal(prover, plan, id, index) {
            true => Some(usize::MAX),
            false => needs[index].last().copied(),
        };
        let later = Vec::from_iter(section.later.iter().flat_map(|&it| &needs[it]).copied());
        needs[index].extend(later.into_iter().filter(|&lock| Some(lock) < highest));
    }
    let own = &mut plan.regions[id.0];
    own.late = &all - &needs[0];
    for (index, section) in region.sections.iter().enumerate() {
        let takes =
            &needs[index] - &RegionPlan::arriving(region, &own.holdings(region), index).surely;
        if let Some(cut) = section.cut.filter(|_| !takes.is_empty()) {
            own.cuts.insert(cut, Cut { takes, releases: BTreeSet::new() });
        }
    }
}

/// It pays only before a long section.
fn release_early(
    prover: &Prover<'_>,
    fragments: &Fragments,
    plan: &mut Plan,
    id: RegionId,
    needs: &[BTreeSet<usize>],
) {
    let region = prover.region(id);
    let planned: BTreeSet<usize> = needs.iter().flatten().copied().collect();
    for (index, section) in region.sections.iter().enumerate() {
        let onward = || section.later.iter().chain([&index]);
        let pays = onward().any(|&it| costs::is_long(prover, fragments, &region.sections[it]));
        let held = &plan.region(id).holdings(region)[index].perhaps & &planned;
        let releases = &held - &onward().flat_map(|&it| &needs[it]).copied().collect();
        if let Some(cut) = section.cut
            && pays
            && !releases.is_empty()
            && sections::may_release_at(prover, plan, id, index)
        {
            plan.regions[id.0].cuts.entry(cut).or_default().releases = releases;
        }
    }
}
