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

/// A region must exclude all of the first set, or all of the second.
pub type Interleaving = (RegionId, BTreeSet<RegionId>, BTreeSet<RegionId>);

/// What a protocol must do for one set of fields. Each entry is a clause.
#[derive(Default)]
pub struct Requirements {
    /// Two regions that must share a lock, unless the field, if any, is atomic.
    pub races: BTreeSet<(RegionId, RegionId, Option<FieldId>)>,
    pub interleavings: BTreeSet<Interleaving>,
    pub buffered: BTreeSet<(RegionId, FieldId)>,
    /// Two regions at the two ends of a ring or a queue.
    pub ends: BTreeSet<(RegionId, RegionId, FieldId)>,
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
    /// The buffers whose slots may be used in parallel.
    pub rings: &'a BTreeSet<FieldId>,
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
                match races::between(
                    self.prover,
                    self.fragments,
                    (a, b),
                    field,
                    buffered,
                    self.rings.contains(&field),
                ) {
                    Race::None => {}
                    Race::LockOrAtomic if self.words.group_of(field).is_some() => {
                        needs.races.insert((a, b, Some(field)));
                        let writes = |id: RegionId| self.prover.region(id).writes(field);
                        if self.prover.program.field(field).flow.is_some() && writes(a) && writes(b)
                        {
                            needs.ends.insert((a, b, field));
                        }
                    }
                    Race::Lock | Race::LockOrAtomic => _ = needs.races.insert((a, b, None)),
                    Race::DisjointSlots => {
                        needs.ends.insert((a, b, field));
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
        let footprint = self.prover.region(id).footprints.get(&field);
        if program.field(field).flow.is_some()
            && footprint.is_some_and(|it| it.touches && it.writes)
        {
            return true;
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
                Op::Store(field, _) | Op::Touch(field, _) if buffered.contains(&(id, field)) => {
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
    fn order(&mut self, context: &Context<'_>, steps: &[Step]) -> Vec<Interleaving> {
        let mut clauses = Vec::new();
        for (position, &first) in steps.iter().enumerate() {
            if first.kind == Kind::Slot || !context.fields.contains(&first.field) {
                continue;
            }
            let after = Region::after(self.prover.program, first.node);
            for (later, &second) in steps.iter().enumerate() {
                let in_order = match (first.kind, second.kind) {
                    (Kind::Publish, Kind::Publish) => first.field != second.field,
                    (Kind::Publish, _) => false,
                    (_, Kind::Publish) => true,
                    _ => {
                        after.contains(&second.node)
                            || second.node == first.node && later > position
                    }
                };
                if in_order {
                    clauses.extend(self.pair(context, first, second));
                }
            }
        }
        clauses
    }

    fn pair(&mut self, context: &Context<'_>, first: Step, second: Step) -> Vec<Interleaving> {
        let (id, prover) = (context.id, &mut *self.prover);
        let rivals = context.rivals(prover, first);
        // A step on fields that are planned apart from these is taken not to move at all.
        let mut left =
            context.fields.contains(&second.field).then(|| context.rivals(prover, second));
        if rivals.is_empty() || left.as_ref().is_some_and(BTreeSet::is_empty) {
            return Vec::new();
        }
        // Two loads in one expression see no one state, so nothing is proved of either.
        let is_proved = races::proves(prover)
            && !(second.node == first.node && second.kind == Kind::Load)
            && [first, second].iter().all(|step| !self.fragments[id.0].of(step.node).is_loop);
        let may_move = is_proved && first.kind == Kind::Load;
        let until = (second.kind != Kind::Publish).then_some(second.node);
        let mut clauses = Vec::new();
        for &outcome in if may_move { prover.outcomes(first.node) } else { &[None] } {
            if is_proved
                && until.is_some_and(|until| !prover.may_follow((id, first.node), outcome, until))
            {
                continue;
            }
            let mut right = rivals.clone();
            right.retain(|&other| {
                !(may_move
                    && prover.moves_right((id, first.node), (first.field, outcome), until, other))
            });
            if let Some(left) = left
                .as_mut()
                .filter(|_| is_proved && second.kind == Kind::Load && !right.is_empty())
            {
                left.retain(|&other| !prover.moves_left(second.node, second.field, other));
            }
            let left = left.clone().unwrap_or_else(|| right.clone());
            clauses.extend((!right.is_empty() && !left.is_empty()).then_some((id, right, left)));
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
            Kind::Store | Kind::Publish => prover.region(self.id).stores_against(
                prover.program,
                prover.region(*other),
                step.field,
            ),
            Kind::Slot => self
                .slot_peers
                .get(&(self.id, step.field))
                .is_some_and(|peers| peers.contains(other)),
        };
        self.free.iter().copied().filter(is_rival).collect()
    }
}
