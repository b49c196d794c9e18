//! Regions that no lock keeps apart neither race nor show their interleaving.

use super::{Conflict, ConflictKind};
use crate::ir::{FieldId, NodeId, Op, Region, RegionId};
use crate::logic::Prover;
use crate::plan::Plan;

pub fn check(prover: &mut Prover<'_>, plan: &Plan) -> Result<(), Conflict> {
    for id in prover.region_ids() {
        let others: Vec<RegionId> =
            prover.region_ids().filter(|&other| !plan.excludes(id, other)).collect();
        Beside { prover, plan, id, others: &others }.check()?;
    }
    Ok(())
}

/// What would go wrong if these two regions alone stopped excluding each other.
pub fn why_exclusive(
    prover: &mut Prover<'_>,
    plan: &Plan,
    a: RegionId,
    b: RegionId,
) -> Option<Conflict> {
    [(a, b), (b, a)].into_iter().find_map(|(id, added)| {
        let others =
            prover.region_ids().filter(|&other| other != added && !plan.excludes(id, other));
        let others: Vec<RegionId> = std::iter::once(added).chain(others).collect();
        Beside { prover, plan, id, others: &others }.check().err()
    })
}

/// One region, and all that may run at the same time, perhaps itself among them.
struct Beside<'a, 'p> {
    prover: &'a mut Prover<'p>,
    plan: &'a Plan,
    id: RegionId,
    others: &'a [RegionId],
}

/// An access that another thread could notice.
#[derive(Clone, Copy)]
enum Step {
    Load(FieldId),
    Store(FieldId),
    Slot(FieldId),
}

impl Beside<'_, '_> {
    fn check(&mut self) -> Result<(), Conflict> {
        for &other in self.others {
            for &field in self.prover.region(self.id).footprints.keys() {
                self.check_field(other, field)?;
            }
        }
        if self.plan.region(self.id).transaction.is_none() {
            self.check_commit_point()
        } else {
            Ok(())
        }
    }

    /// A node that shows how a region uses a field: a write, if it has one.
    fn witness(&self, id: RegionId, field: FieldId) -> (RegionId, NodeId) {
        let (program, region) = (self.prover.program, self.prover.region(id));
        let strength = |op: &Op| match *op {
            _ if op.written_field() == Some(field) => 2,
            Op::Touch(used, _) | Op::Slot { field: used, .. } => u8::from(used == field),
            _ => u8::from(program.loads(op).contains(&field)),
        };
        let strongest = region.ops(program).min_by_key(|(_, op)| std::cmp::Reverse(strength(op)));
        (id, strongest.map_or(NodeId(0), |(node, _)| node))
    }

    fn check_field(&mut self, other: RegionId, field: FieldId) -> Result<(), Conflict> {
        let (region, about) = (self.prover.region(self.id), self.prover.program.field(field));
        let (own, Some(theirs)) =
            (region.footprints[&field], self.prover.region(other).footprints.get(&field))
        else {
            return Ok(());
        };
        let conflicts = own.writes || theirs.writes || !about.plain_data;
        let share_an_end = |rises| {
            [region, self.prover.region(other)]
                .iter()
                .all(|it| it.steps(self.prover.program, field, rises))
        };
        let kind = if about.flow.is_some() && [true, false].into_iter().any(share_an_end) {
            Some(ConflictKind::Race)
        } else if self.plan.storage[field.0].is_atomic() {
            let reads_at_any_time =
                own.touches || self.plan.region(self.id).buffered.contains(&field);
            (reads_at_any_time && theirs.writes).then_some(ConflictKind::Interleaving)
        } else if about.is_buffer() {
            if conflicts && !own.touches && !theirs.touches {
                self.check_slots(other, field)?;
            }
            (conflicts && (own.touches || theirs.touches)).then_some(ConflictKind::Race)
        } else {
            (conflicts || own.claims_mutably || theirs.claims_mutably).then_some(ConflictKind::Race)
        };
        match kind.or((conflicts && region.foreign).then_some(ConflictKind::UnseenEffects)) {
            Some(kind) => Err(Conflict {
                kind,
                field,
                between: [self.witness(self.id, field), self.witness(other, field)],
            }),
            None => Ok(()),
        }
    }

    /// The pairs of slot uses, one here and one in `other`, that must not be of the same slot.
    fn slot_pairs(&self, other: RegionId, buffer: FieldId) -> Vec<(NodeId, NodeId)> {
        let program = self.prover.program;
        let slots = |id| {
            self.prover
                .region(id)
                .ops(program)
                .filter(|(_, op)| matches!(op, Op::Slot { field, .. } if *field == buffer))
        };
        let pairs = slots(self.id).flat_map(|own| slots(other).map(move |theirs| (own, theirs)));
        let conflict = |a: &Op, b: &Op| {
            a.written_field().or(b.written_field()).is_some() || !program.field(buffer).plain_data
        };
        pairs.filter(|((_, a), (_, b))| conflict(a, b)).map(|((a, _), (b, _))| (a, b)).collect()
    }

    fn check_slots(&mut self, other: RegionId, field: FieldId) -> Result<(), Conflict> {
        let program = self.prover.program;
        for (own, theirs) in self.slot_pairs(other, field) {
            let between = [(self.id, own), (other, theirs)];
            if Region::repeats(program, own)
                || Region::repeats(program, theirs)
                || !self.prover.are_disjoint(between[0], between[1])
            {
                return Err(Conflict { kind: ConflictKind::Race, field, between });
            }
        }
        Ok(())
    }

    /// The steps of a node, in order.
    fn steps(&self, node: NodeId) -> Vec<Step> {
        let op = &self.prover.program.node(node).op;
        let is_shared = |field: &FieldId| {
            self.plan.storage[field.0].is_atomic()
                && !self.plan.region(self.id).buffered.contains(field)
        };
        let loads = self
            .prover
            .program
            .loads(op)
            .into_iter()
            .filter(|&field| op.written_field() != Some(field));
        let last = match *op {
            Op::Store(field, _) if is_shared(&field) => Some(Step::Store(field)),
            Op::Slot { field, .. } => Some(Step::Slot(field)),
            _ => None,
        };
        loads.filter(is_shared).map(Step::Load).chain(last).collect()
    }

    /// Those among the others whose accesses conflict with the step.
    fn rivals(&self, step: Step) -> Vec<RegionId> {
        let is_rival = |other: &RegionId| match step {
            Step::Load(field) => self.prover.region(*other).writes(field),
            Step::Store(field) => self.prover.region(self.id).stores_against(
                self.prover.program,
                self.prover.region(*other),
                field,
            ),
            Step::Slot(field) => !self.slot_pairs(*other, field).is_empty(),
        };
        self.others.iter().copied().filter(is_rival).collect()
    }

    fn interleaving(&self, node: NodeId, step: Step, other: RegionId) -> Conflict {
        let (Step::Load(field) | Step::Store(field) | Step::Slot(field)) = step;
        Conflict {
            kind: ConflictKind::Interleaving,
            field,
            between: [(self.id, node), self.witness(other, field)],
        }
    }

    /// The last step on a path that does not move left is its commit point, and every earlier step
    /// must move right. A slot's never moves left: slots are proved disjoint only up to the commit.
    fn check_commit_point(&mut self) -> Result<(), Conflict> {
        let program = self.prover.program;
        let buffered = self.plan.region(self.id).buffered.iter();
        let published = buffered.filter_map(|&field| {
            let other = *self.rivals(Step::Store(field)).first()?;
            Some(self.interleaving(self.witness(self.id, field).1, Step::Store(field), other))
        });
        let published: Vec<Conflict> = published.collect();
        if let Some(second) = published.get(1) {
            return Err(*second);
        }
        for &node in &self.prover.region(self.id).nodes {
            let steps = self.steps(node);
            let mut contended = steps
                .iter()
                .copied()
                .filter(|step| matches!(step, Step::Load(_)) && !self.rivals(*step).is_empty());
            // Loads in one expression are proved about one at a time, so only one may have rivals.
            if let Some(second) = contended.nth(1) {
                return Err(self.interleaving(node, second, self.rivals(second)[0]));
            }
            for (position, &step) in steps.iter().enumerate() {
                if matches!(step, Step::Slot(_)) || self.rivals(step).is_empty() {
                    continue;
                }
                let same_node = steps[position + 1..].iter().map(|&later| (node, later));
                let after = Region::after(program, node)
                    .into_iter()
                    .flat_map(|at| self.steps(at).into_iter().map(move |it| (at, it)));
                let later: Vec<(NodeId, Step)> = same_node.chain(after).collect();
                let publication = (!published.is_empty()).then_some(None);
                for later in later.into_iter().map(Some).chain(publication) {
                    self.check_pair((node, step), later)?;
                }
            }
        }
        Ok(())
    }

    /// The step moves right, or `later` moves left or cannot follow it. With no `later`, what
    /// follows is the publication of a buffered field.
    fn check_pair(
        &mut self,
        (node, step): (NodeId, Step),
        later: Option<(NodeId, Step)>,
    ) -> Result<(), Conflict> {
        let (program, at, until) =
            (self.prover.program, (self.id, node), later.map(|(node, _)| node));
        let later_rivals = later.map(|(_, step)| self.rivals(step));
        if later_rivals.as_ref().is_some_and(Vec::is_empty) {
            return Ok(());
        }
        let run_once = !until.into_iter().chain([node]).any(|node| Region::repeats(program, node));
        let loaded = match step {
            Step::Load(field) if run_once => Some(field),
            _ => None,
        };
        for &outcome in if loaded.is_some() { self.prover.outcomes(node) } else { &[None] } {
            if run_once && until.is_some_and(|until| !self.prover.may_follow(at, outcome, until)) {
                continue;
            }
            let stays = self.rivals(step).into_iter().find(|&other| {
                loaded.is_none_or(|field| {
                    !self.prover.moves_right(at, (field, outcome), until, other)
                })
            });
            let Some(other) = stays else { continue };
            let moves_left = match (later, &later_rivals) {
                (Some((later, Step::Load(field))), Some(rivals)) if run_once => {
                    rivals.iter().all(|&other| self.prover.moves_left(later, field, other))
                }
                _ => false,
            };
            if !moves_left {
                return Err(self.interleaving(node, step, other));
            }
        }
        Ok(())
    }
}
