//! A synchronization protocol, as plain data: all that the emitter needs to know.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{
    Expr, FieldId, NodeId, Program, Region, RegionId, Section, VarId, WaitId, WaitKind,
};
pub use crate::logic::{Fact, Invariant, LoopFact, Operand, Place, Ring, Side};
pub use crate::script::{Action, Script};

/// The runtime keeps sets of locks and of queues in one word each.
pub const MAX_LOCKS: usize = 64;
pub const MAX_QUEUES: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub invariant: Invariant,
    pub locks: usize,
    /// One for each field.
    pub storage: Vec<Storage>,
    /// One for each of [`regions`](crate::ir::regions).
    pub regions: Vec<RegionPlan>,
    pub queues: Vec<Queue>,
    /// The buffers whose slots are used in parallel. Each has a split counter.
    pub rings: Vec<Ring>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Ordinary memory: a cell, or the slots of a ring.
    Plain,
    /// Part of the word that is named after its first field. `exact`: no `+=` or `-=` on it can
    /// overflow, so each is one instruction.
    Atomic { word: FieldId, shift: u32, exact: bool },
    /// Two running totals, each written under one of these locks. For a queue, its two ends.
    Split { raising: usize, lowering: usize },
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegionPlan {
    /// All that it may take, in the order in which it takes them.
    pub locks: Vec<usize>,
    /// Those that it holds together with other regions that share them.
    pub shared: BTreeSet<usize>,
    /// Those that it does not take at its start.
    pub late: BTreeSet<usize>,
    /// With none, it holds all of its locks from its start to its end.
    pub cuts: BTreeMap<NodeId, Cut>,
    /// If the region is one atomic step on one word, its effect.
    pub transaction: Option<Script>,
    /// Atomic fields that it reads once at its start, and stores once at its end.
    pub buffered: BTreeSet<FieldId>,
    /// The queues that it signals if it has written.
    pub signals: BTreeMap<usize, Wake>,
    /// The queues whose guard it tests before it wakes anyone.
    pub tested: BTreeSet<usize>,
    /// A split counter for which its guard first tries one side's bound.
    pub estimate: Option<(FieldId, Side)>,
}

/// Takes some locks, unless they are held already, and then releases others.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cut {
    pub takes: BTreeSet<usize>,
    pub releases: BTreeSet<usize>,
}

/// The locks that are held during one section.
#[derive(Clone, Debug, Default)]
pub struct Holding {
    /// On every way there.
    pub surely: BTreeSet<usize>,
    /// On some way there.
    pub perhaps: BTreeSet<usize>,
}

impl RegionPlan {
    pub fn first_locks(&self) -> Vec<usize> {
        self.locks.iter().copied().filter(|lock| !self.late.contains(lock)).collect()
    }

    /// Whether it takes the lock, and shares it with nobody.
    pub fn owns(&self, lock: usize) -> bool {
        self.locks.contains(&lock) && !self.shared.contains(&lock)
    }

    /// Whether `lock` keeps the two apart while both hold it.
    pub fn contends(&self, other: &Self, lock: usize) -> bool {
        !(self.shared.contains(&lock) && other.shared.contains(&lock))
    }

    pub fn cut(&self, section: &Section) -> Option<&Cut> {
        self.cuts.get(&section.cut?)
    }

    /// What is held on arrival at section `index`, given the `holdings` of those before it.
    pub fn arriving(region: &Region, holdings: &[Holding], index: usize) -> Holding {
        let ways = region.sections.iter().zip(holdings).filter(|(it, _)| it.next.contains(&index));
        let merged = ways.map(|(_, it)| it.clone()).reduce(|a, b| Holding {
            surely: &a.surely & &b.surely,
            perhaps: &a.perhaps | &b.perhaps,
        });
        merged.unwrap_or_default()
    }

    /// One for each of the region's sections.
    pub fn holdings(&self, region: &Region) -> Vec<Holding> {
        let first = BTreeSet::from_iter(self.first_locks());
        let mut holdings = vec![Holding { surely: first.clone(), perhaps: first }];
        for (index, section) in region.sections.iter().enumerate().skip(1) {
            let Holding { surely, perhaps } = Self::arriving(region, &holdings, index);
            let Cut { takes, releases } = self.cut(section).cloned().unwrap_or_default();
            let [surely, perhaps] = [surely, perhaps].map(|held| &(&held | &takes) - &releases);
            holdings.push(Holding { surely, perhaps });
        }
        holdings
    }

    /// The locks that it holds from its start to its end.
    pub fn lasting_locks(&self) -> Vec<usize> {
        let is_kept = |lock: &usize| self.cuts.values().all(|cut| !cut.releases.contains(lock));
        self.first_locks().into_iter().filter(is_kept).collect()
    }

    /// The distinct sets of locks that it takes, on one way through it or another.
    pub fn ways(&self, region: &Region) -> BTreeSet<BTreeSet<usize>> {
        let mut from: Vec<BTreeSet<BTreeSet<usize>>> = vec![BTreeSet::new(); region.sections.len()];
        for (index, section) in region.sections.iter().enumerate().rev() {
            let taken = match index {
                0 => BTreeSet::from_iter(self.first_locks()),
                _ => self.cut(section).map(|cut| cut.takes.clone()).unwrap_or_default(),
            };
            let rest = section.next.iter().flat_map(|&next| &from[next]);
            let ways: BTreeSet<_> = rest.map(|rest| rest | &taken).collect();
            from[index] = if ways.is_empty() { BTreeSet::from([taken]) } else { ways };
        }
        from.swap_remove(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wake {
    /// The waiter that is woken passes the signal on, unless it finds false a guard that all share.
    One,
    All,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Queue {
    pub waits: Vec<WaitId>,
    /// The guard for signallers to test, and the locals that each sleeper shows them.
    pub test: Option<(Script, Vec<VarId>)>,
    /// Whether, for want of that, each sleeper shows them its guard as it is written.
    pub shows_guard: bool,
}

impl Storage {
    pub fn is_atomic(self) -> bool {
        self != Self::Plain
    }
}

impl Queue {
    /// Whether all of its waiters wait for the same thing.
    pub fn is_uniform(&self, program: &Program) -> bool {
        self.waits.iter().all(|&wait| program.wait_for_the_same(self.waits[0], wait))
    }

    /// Whether a waiter that is woken can tell if others must be.
    pub fn can_pass_signals_on(&self, program: &Program) -> bool {
        self.is_uniform(program) || self.is_keyed() && !program.waits[self.waits[0].0].is_opaque
    }

    /// One wait for each distinct guard.
    pub fn representatives(&self, program: &Program) -> &[WaitId] {
        if self.is_uniform(program) { &self.waits[..1] } else { &self.waits }
    }

    pub fn keys(&self) -> &[VarId] {
        self.test.as_ref().map_or(&[], |(_, keys)| keys)
    }

    /// Whether any thread ever sleeps on it. None does at an `unlocked!`.
    pub fn has_sleepers(&self, program: &Program) -> bool {
        self.waits.iter().any(|wait| program.waits[wait.0].kind == WaitKind::Guarded)
    }

    /// Whether each sleeper brings a test of its own.
    pub fn is_keyed(&self) -> bool {
        self.shows_guard || !self.keys().is_empty()
    }

    /// The fields that its test reads.
    pub fn tested_fields(&self, program: &Program) -> Vec<FieldId> {
        let reads = |field: &FieldId| {
            self.shows_guard && program.guard_fields(self.waits[0]).any(|it| it == *field)
                || self.test.as_ref().is_some_and(|(script, _)| {
                    crate::script::mentions(script, &Expr::Field(*field))
                })
        };
        program.field_ids().filter(reads).collect()
    }
}

impl Plan {
    pub fn region(&self, id: RegionId) -> &RegionPlan {
        &self.regions[id.0]
    }

    /// Whether the two may take a lock that keeps them apart. Wherever they conflict, they then do.
    pub fn excludes(&self, a: RegionId, b: RegionId) -> bool {
        let (a, b) = (self.region(a), self.region(b));
        a.locks.iter().any(|&lock| b.locks.contains(&lock) && a.contends(b, lock))
    }

    /// Whether no part of one can run during any part of the other.
    pub fn never_overlap(&self, a: RegionId, b: RegionId) -> bool {
        let (a, b) = (self.region(a), self.region(b));
        let theirs = b.lasting_locks();
        a.lasting_locks().into_iter().any(|lock| theirs.contains(&lock) && a.contends(b, lock))
    }

    /// Whether any region shares the lock.
    pub fn is_shared(&self, lock: usize) -> bool {
        self.regions.iter().any(|region| region.shared.contains(&lock))
    }

    /// The locks that every one of the `chosen` regions takes; none if there is no such region.
    pub fn common_locks(&self, regions: &[Region], chosen: impl Fn(&Region) -> bool) -> Vec<usize> {
        let sets = regions
            .iter()
            .zip(&self.regions)
            .filter(|(region, _)| chosen(region))
            .map(|(_, plan)| plan.locks.clone());
        sets.reduce(|common, locks| {
            common.into_iter().filter(|lock| locks.contains(lock)).collect()
        })
        .unwrap_or_default()
    }

    /// Each borrow of the field: its region, whether it is mutable, and the locks held meanwhile.
    pub fn borrows(
        &self,
        program: &Program,
        regions: &[Region],
        field: FieldId,
    ) -> Vec<(RegionId, bool, BTreeSet<usize>)> {
        let mut borrows = Vec::new();
        for (index, (region, plan)) in regions.iter().zip(&self.regions).enumerate() {
            let Some(mutably) = region.borrows(program, field) else { continue };
            if plan.cuts.is_empty() {
                borrows.push((RegionId(index), mutably, plan.first_locks().into_iter().collect()));
                continue;
            }
            for (section, held) in region.sections.iter().zip(plan.holdings(region)) {
                let mutably = section.borrows.get(&field);
                borrows.extend(mutably.map(|&mutably| (RegionId(index), mutably, held.surely)));
            }
        }
        borrows
    }

    /// The locks of a field's cell. To write takes all of them, and to read plain data any one.
    pub fn locks_of(&self, program: &Program, regions: &[Region], field: FieldId) -> Vec<usize> {
        let exclusive = self.borrows(program, regions, field).into_iter();
        let exclusive = exclusive
            .filter(|(_, mutably, _)| *mutably || !program.field(field).plain_data)
            .map(|(id, _, held)| &held - &self.region(id).shared);
        exclusive.reduce(|a, b| &a & &b).unwrap_or_default().into_iter().collect()
    }

    /// Whether a region that has `held` could borrow a field whose cell has these `locks`.
    pub fn may_borrow(
        &self,
        (id, held): (RegionId, &BTreeSet<usize>),
        is_plain_read: bool,
        locks: &[usize],
    ) -> bool {
        match is_plain_read {
            true => locks.is_empty() || locks.iter().any(|lock| held.contains(lock)),
            false => {
                !locks.is_empty()
                    && locks.iter().all(|lock| held.contains(lock) && self.region(id).owns(*lock))
            }
        }
    }

    /// Whether the section may write what the queue's guard reads. Only such a one owes the signal.
    pub fn concerns(&self, program: &Program, section: &Section, queue: usize) -> bool {
        let mut fields = self.queues[queue].waits.iter().flat_map(|&it| program.guard_fields(it));
        fields.any(|field| section.borrows.get(&field) == Some(&true))
    }

    /// Whether the field is stored in a cell of its own.
    pub fn has_cell(&self, field: FieldId) -> bool {
        !self.storage[field.0].is_atomic() && self.ring_of(field).is_none()
    }

    /// The ring of which this field is the buffer or the counter.
    pub fn ring_of(&self, field: FieldId) -> Option<Ring> {
        self.rings.iter().copied().find(|ring| ring.buffer == field || ring.counter == field)
    }

    /// The lock of one side of a split counter.
    pub fn side_lock(&self, counter: FieldId, side: Side) -> Option<usize> {
        match (self.storage[counter.0], side) {
            (Storage::Split { raising: lock, .. }, Side::Raising)
            | (Storage::Split { lowering: lock, .. }, Side::Lowering) => Some(lock),
            _ => None,
        }
    }

    pub fn holds_side(&self, id: RegionId, counter: FieldId, side: Side) -> bool {
        self.side_lock(counter, side).is_some_and(|lock| self.region(id).owns(lock))
    }

    /// Whether it has the locks of both sides, even if it shares them.
    pub fn sees_both_sides(&self, id: RegionId, counter: FieldId) -> bool {
        [Side::Raising, Side::Lowering].into_iter().all(|side| {
            self.side_lock(counter, side).is_some_and(|it| self.region(id).locks.contains(&it))
        })
    }

    /// Makes each of `holders` take `lock`, which may be new, for itself.
    pub fn add_lock(&mut self, lock: usize, holders: impl IntoIterator<Item = RegionId>) {
        self.locks = self.locks.max(lock + 1);
        for id in holders {
            let RegionPlan { locks, shared, .. } = &mut self.regions[id.0];
            shared.remove(&lock);
            if let Err(place) = locks.binary_search(&lock) {
                locks.insert(place, lock);
            }
        }
    }

    pub fn queue_of(&self, wait: WaitId) -> Option<usize> {
        self.queues.iter().position(|queue| queue.waits.contains(&wait))
    }

    pub fn atomic_fields(&self) -> impl Iterator<Item = FieldId> {
        (0..self.storage.len()).map(FieldId).filter(|field| self.storage[field.0].is_atomic())
    }

    /// Those of them that are no queues.
    pub fn atomic_scalars(&self, program: &Program) -> impl Iterator<Item = FieldId> {
        self.atomic_fields().filter(|&field| program.field(field).flow.is_none())
    }

    /// The locks that are held at every use of the field.
    pub fn guarding(&self, program: &Program, regions: &[Region], field: FieldId) -> Vec<usize> {
        let uses = self.borrows(program, regions, field).into_iter();
        let held = uses.filter(|(id, ..)| regions[id.0].uses(field)).map(|(.., held)| held);
        held.reduce(|a, b| &a & &b).unwrap_or_default().into_iter().collect()
    }

    /// The word that holds `field`, if one does.
    pub fn word_of(&self, field: FieldId) -> Option<FieldId> {
        match self.storage[field.0] {
            Storage::Atomic { word, .. } => Some(word),
            Storage::Plain | Storage::Split { .. } => None,
        }
    }
}
