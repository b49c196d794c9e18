//! A synchronization protocol, as plain data: all that the emitter needs to know.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{Expr, FieldId, Program, Region, RegionId, VarId, WaitId, WaitKind};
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
    /// Two running totals, each written under one of these locks.
    Split { raising: usize, lowering: usize },
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegionPlan {
    /// Taken in this order at the start, and held to the end.
    pub locks: Vec<usize>,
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

    pub fn share_a_lock(&self, a: RegionId, b: RegionId) -> bool {
        self.region(a).locks.iter().any(|lock| self.region(b).locks.contains(lock))
    }

    /// The locks that every one of the `chosen` regions holds; none if there is no such region.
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

    /// The locks of a field's cell. To write takes all of them, and to read plain data any one.
    pub fn locks_of(&self, program: &Program, regions: &[Region], field: FieldId) -> Vec<usize> {
        self.common_locks(regions, |region| match region.borrows(program, field) {
            Some(mutably) => mutably || !program.field(field).plain_data,
            None => false,
        })
    }

    /// Whether a region could read a field whose cell has these `locks`.
    pub fn may_read(&self, id: RegionId, is_plain_data: bool, locks: &[usize]) -> bool {
        let is_held = |lock: &usize| self.region(id).locks.contains(lock);
        match is_plain_data {
            true => locks.is_empty() || locks.iter().any(is_held),
            false => !locks.is_empty() && locks.iter().all(is_held),
        }
    }

    /// Whether the field is stored in a cell of its own.
    pub fn has_cell(&self, field: FieldId) -> bool {
        !self.storage[field.0].is_atomic() && self.ring_of(field).is_none()
    }

    /// The ring of which this field is the buffer or the counter.
    pub fn ring_of(&self, field: FieldId) -> Option<Ring> {
        self.rings.iter().copied().find(|ring| ring.buffer == field || ring.counter == field)
    }

    pub fn holds_side(&self, id: RegionId, counter: FieldId, side: Side) -> bool {
        match (self.storage[counter.0], side) {
            (Storage::Split { raising: lock, .. }, Side::Raising)
            | (Storage::Split { lowering: lock, .. }, Side::Lowering) => {
                self.region(id).locks.contains(&lock)
            }
            _ => false,
        }
    }

    /// Makes each of `holders` take `lock`, which may be new.
    pub fn add_lock(&mut self, lock: usize, holders: impl IntoIterator<Item = RegionId>) {
        self.locks = self.locks.max(lock + 1);
        for id in holders {
            let locks = &mut self.regions[id.0].locks;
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

    /// The word that holds `field`, if one does.
    pub fn word_of(&self, field: FieldId) -> Option<FieldId> {
        match self.storage[field.0] {
            Storage::Atomic { word, .. } => Some(word),
            Storage::Plain | Storage::Split { .. } => None,
        }
    }
}
