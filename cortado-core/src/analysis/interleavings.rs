//! Safe interleavings, in Lipton's form. On each path one step is the commit point. Every step
//! before it must commute to the right of whatever may run meanwhile, and every step after it to
//! the left. Equivalently: of any two steps in order, the first moves right or the second left.

use std::collections::{BTreeMap, BTreeSet};

use super::fragments::Fragments;
use super::races::{self, Race};
use super::transactions::Words;
use crate::ir::{FieldId, NodeId, Op, Region, RegionId};
use crate::logic::Prover;
use crate::options::OnPanic;

/// What a protocol must do for one set of fields. Each entry is a clause.
#[derive(Default)]
pub struct Requirements {
    /// Two regions that must share a lock, unless the field, if any, is atomic.
    pub races: BTreeSet<(RegionId, RegionId, Option<FieldId>)>,
    /// A region must exclude all of the first set, or all of the second.
    pub interleavings: BTreeSet<(RegionId, BTreeSet<RegionId>, BTreeSet<RegionId>)>,
    pub buffered: BTreeSet<(RegionId, FieldId)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Load,
    Store,
    Slot,
    /// The store of a buffered field, at the end of the region.
    Publish,
}

#[derive(Clone, Copy)]
struct Step {
    node: NodeId,
    field: FieldId,
    kind: Kind,
}

pub struct Analysis<'a, 'p> {
    pub prover: &'a mut Prover<'p>,
    pub fragments: &'a [Fragments],
    pub words: &'a Words,
}

impl Analysis<'_, '_> {
    /// `users` are all the regions that use one of `fields`.
    pub fn requirements(&mut self, fields: &BTreeSet<FieldId>, users: &[RegionId]) -> Requirements {
        let mut needs = Requirements::default();
        for &id in users {
            needs.buffered.extend(
                fields
                    .iter()
                    .filter(|&&field| self.must_buffer(id, field))
                    .map(|&field| (id, field)),
            );
        }
        let mut slot_peers = BTreeMap::<(RegionId, FieldId), BTreeSet<RegionId>>::new();
        for (position, &a) in users.iter().enumerate() {
            for (&b, &field) in
                users[position..].iter().flat_map(|b| fields.iter().map(move |field| (b, field)))
            {
                let buffered = |id| needs.buffered.contains(&(id, field));
                match races::between(self.prover, self.fragments, (a, b), field, buffered) {
                    Race::None => {}
                    Race::LockOrAtomic if self.words.group_of(field).is_some() => {
                        _ = needs.races.insert((a, b, Some(field)))
                    }
                    Race::Lock | Race::LockOrAtomic => _ = needs.races.insert((a, b, None)),
                    Race::DisjointSlots => {
                        slot_peers.entry((a, field)).or_default().insert(b);
                        slot_peers.entry((b, field)).or_default().insert(a);
                    }
                }
            }
        }
        for &id in users.iter().filter(|id| !self.words.transactions.contains_key(id)) {
            let is_free =
                |other: &RegionId| !needs.races.contains(&(id.min(*other), id.max(*other), None));
            let free: Vec<RegionId> = users.iter().copied().filter(is_free).collect();
            let steps = self.steps(id, &needs.buffered);
            let context = Context { id, fields, free: &free, slot_peers: &slot_peers };
            needs.interleavings.extend(self.order(&context, &steps));
        }
        needs
    }

    /// Others may see only a region's last store to a field, and only one that it stands by.
    fn must_buffer(&mut self, id: RegionId, field: FieldId) -> bool {
        let program = self.prover.program;
        if self.words.group_of(field).is_none() || self.words.transactions.contains_key(&id) {
            return false;
        }
        let is_store = |node: NodeId| program.node(node).op.written_field() == Some(field);
        let poisons = program.options.on_panic == OnPanic::Poison;
        self.prover.region(id).nodes.iter().copied().filter(|&node| is_store(node)).any(|store| {
            let mut later = Region::after(program, store).into_iter();
            later.any(|node| is_store(node) || self.fragments[id.0].of(node).is_loop)
                || poisons && self.prover.may_abandon(id, store)
        })
    }

    fn steps(&self, id: RegionId, buffered: &BTreeSet<(RegionId, FieldId)>) -> Vec<Step> {
        let program = self.prover.program;
        let mut steps = Vec::new();
        for (node, op) in self.prover.region(id).ops(program) {
            let loads =
                program.loads(op).into_iter().filter(|&field| Some(field) != op.written_field());
            steps.extend(loads.map(|field| Step { node, field, kind: Kind::Load }));
            match *op {
                Op::Store(field, _) if buffered.contains(&(id, field)) => {
                    steps.push(Step { node, field, kind: Kind::Publish })
                }
                Op::Store(field, _) => steps.push(Step { node, field, kind: Kind::Store }),
                Op::Slot { field, .. } => steps.push(Step { node, field, kind: Kind::Slot }),
                _ => {}
            }
        }
        steps.retain(|step| step.kind == Kind::Slot || self.words.group_of(step.field).is_some());
        steps
    }

    /// I-Leave, for each two steps of one region.
    fn order(
        &mut self,
        context: &Context<'_>,
        steps: &[Step],
    ) -> Vec<(RegionId, BTreeSet<RegionId>, BTreeSet<RegionId>)> {
        let (program, id) = (self.prover.program, context.id);
        let mut clauses = Vec::new();
        for (position, &first) in
            steps.iter().enumerate().filter(|(_, it)| context.fields.contains(&it.field))
        {
            let rivals = context.rivals(self.prover, first);
            if first.kind == Kind::Slot || rivals.is_empty() {
                continue;
            }
            let after = Region::after(program, first.node);
            for (later, &second) in steps.iter().enumerate() {
                let same_node = second.node == first.node && later > position;
                let in_order = match (first.kind, second.kind) {
                    (Kind::Publish, Kind::Publish) => first.field != second.field,
                    (Kind::Publish, _) => false,
                    (_, Kind::Publish) => true,
                    _ => same_node || after.contains(&second.node),
                };
                if !in_order {
                    continue;
                }
                // A step on fields that are planned apart from these is taken not to move at all.
                let second_rivals = match context.fields.contains(&second.field) {
                    true => context.rivals(self.prover, second),
                    false => rivals.clone(),
                };
                if second_rivals.is_empty() {
                    continue;
                }
                // Two loads in one expression see no one state, so nothing is proved of either.
                let is_proved = races::proves(self.prover)
                    && !(same_node && second.kind == Kind::Load)
                    && [first, second]
                        .iter()
                        .all(|step| !self.fragments[id.0].of(step.node).is_loop);
                let outcomes = if is_proved && first.kind == Kind::Load {
                    self.prover.outcomes(first.node)
                } else {
                    &[None]
                };
                for &outcome in outcomes {
                    let (mut right, mut left) = (rivals.clone(), second_rivals.clone());
                    if is_proved && first.kind == Kind::Load {
                        right.retain(|&other| {
                            !self.prover.moves_right((id, first.node), first.field, outcome, other)
                        });
                    }
                    let is_local = context.fields.contains(&second.field);
                    if right.is_empty()
                        || is_proved
                            && second.kind != Kind::Publish
                            && !self.prover.may_follow((id, first.node), outcome, second.node)
                    {
                        continue;
                    }
                    if !is_local {
                        left = right.clone();
                    } else if is_proved && second.kind == Kind::Load {
                        left.retain(|&other| {
                            !self.prover.moves_left(second.node, second.field, other)
                        });
                    }
                    clauses.extend((!left.is_empty()).then_some((id, right, left)));
                }
            }
        }
        clauses
    }
}

struct Context<'a> {
    id: RegionId,
    fields: &'a BTreeSet<FieldId>,
    /// The regions that need not exclude this one anyway.
    free: &'a [RegionId],
    slot_peers: &'a BTreeMap<(RegionId, FieldId), BTreeSet<RegionId>>,
}

impl Context<'_> {
    /// The regions with which `step` does not commute merely because of what each reads and writes.
    fn rivals(&self, prover: &Prover<'_>, step: Step) -> BTreeSet<RegionId> {
        let is_rival = |other: &RegionId| match step.kind {
            Kind::Load => prover.region(*other).writes(step.field),
            Kind::Store | Kind::Publish => prover.region(*other).uses(step.field),
            Kind::Slot => self
                .slot_peers
                .get(&(self.id, step.field))
                .is_some_and(|peers| peers.contains(other)),
        };
        self.free.iter().copied().filter(is_rival).collect()
    }
}
