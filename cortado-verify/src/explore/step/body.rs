//! The user's statements, on fields that are stored as the plan says.

use cortado_core::ir::{FieldId, Op, Type};
use cortado_core::plan::{Ring, Side, Storage};

use super::{Halt, Progress, Step, halt};
use crate::explore::Fault;
use crate::explore::frame::Stop;
use crate::explore::rings::Circle;
use crate::explore::script;
use crate::explore::state::{Exposure, Task};
use crate::explore::uses::Use;

impl Step<'_> {
    fn storage(&self, field: FieldId) -> Storage {
        self.setting.plan.storage[field.0]
    }

    fn is_shared(&self, field: FieldId) -> bool {
        self.storage(field).is_atomic() && !self.me.frame.is_private(field)
    }

    pub(super) fn run(&mut self) -> Progress {
        if self.reaches_cut() { Ok(()) } else { self.execute() }
    }

    pub(super) fn execute(&mut self) -> Progress {
        let (mut world, program) = (self.setting.world, self.setting.world.program);
        let op = &program.node(self.me.frame.at).op;
        if let Op::Guard(holds) = *op
            && self.answer(holds)
        {
            return Ok(());
        }
        // Each load is a step, except that those of the field that is stored to are part of the store.
        let written = op.written_field();
        let mut loads = program.loads(op);
        loads.retain(|&field| self.is_shared(field) && Some(field) != written);
        if let Op::Touch(field, _) = *op {
            loads.extend(self.is_shared(field).then_some(field));
        }
        for &field in &loads[self.me.frame.fetched.len()..] {
            let value = self.load(field)?;
            self.me.frame.fetched.push((field, value));
        }
        let stored = match written.filter(|&field| self.is_shared(field)) {
            Some(field) => Some((field, self.load(field)?)),
            None => None,
        };
        self.begin_uses(op)?;
        if let Some((field, _)) = op.delta()
            && matches!(
                self.storage(field),
                Storage::Atomic { exact: true, .. } | Storage::Split { .. }
            )
        {
            world = world.with_overflow_checks(false);
        }
        let stop = self.me.frame.step(&world, &mut self.state.memory);
        if let (Some((field, old)), None) = (stored, stop) {
            self.note_store(field, old, program.step(op).map(|(_, rises)| rises))?;
        }
        match stop {
            Some(stop) => self.end_region(stop),
            None => {
                self.me.tasks.push(Task::Run);
                Ok(())
            }
        }
    }

    fn begin_uses(&mut self, op: &Op) -> Progress {
        let world = self.setting.world;
        let mut uses = Use::of(world.program, self.setting.plan, op);
        if let Op::Slot { field, index, write } = op {
            let index = self.me.frame.clone().evaluate(&world, &self.state.memory, index);
            if index.is_some_and(|index| index < self.state.memory.value(*field)) {
                self.check_owner(*field, index, *write)?;
                uses.push(Use::new(world.program, *field, index, *write));
            }
        }
        uses.into_iter().try_for_each(|it| self.begin_use(it))
    }

    /// The ring of which `field` is a part, with its number.
    fn circle(&self, field: FieldId) -> Option<(usize, Ring, Circle)> {
        let ring = self.setting.plan.ring_of(field)?;
        let number = self.setting.plan.rings.iter().position(|it| *it == ring)?;
        Some((number, ring, Circle::new(ring, &self.setting.world, &self.state.memory)))
    }

    fn holds(&self, ring: Ring, side: Side) -> bool {
        self.setting.plan.holds_side(self.me.region, ring.counter, side)
    }

    fn check_owner(&self, buffer: FieldId, index: Option<i128>, writes: bool) -> Progress {
        let (Some((number, ring, circle)), Some(index)) = (self.circle(buffer), index) else {
            return Ok(());
        };
        let is_allowed = match circle.owner(self.state.cursors[number], index) {
            _ if !writes && self.setting.plan.sees_both_sides(self.me.region, ring.counter) => true,
            Some(side) => self.holds(ring, side),
            None => self.holds(ring, Side::Raising) && self.holds(ring, Side::Lowering),
        };
        if is_allowed { Ok(()) } else { halt(Halt::Fault(Fault::Trespass(buffer))) }
    }

    pub(super) fn lay_out(&mut self) {
        for (number, &ring) in self.setting.plan.rings.iter().enumerate() {
            if self.holds(ring, Side::Raising) && self.holds(ring, Side::Lowering) {
                self.state.cursors[number] =
                    Circle::new(ring, &self.setting.world, &self.state.memory).cursor();
            }
        }
    }

    /// Follows a store to an atomic, which had the value `old`. Each half of a split counter is
    /// written by a load and a store, and so by one thread at a time.
    fn note_store(&mut self, field: FieldId, old: i128, rises: Option<bool>) -> Progress {
        self.me.exposure = Exposure::Stored;
        if !matches!(self.storage(field), Storage::Split { .. }) {
            return Ok(());
        }
        let new = self.state.memory.value(field);
        if let (Some((number, _, circle)), Some(false)) = (self.circle(field), rises) {
            self.state.cursors[number] = circle.advanced(self.state.cursors[number], old - new);
        }
        let sides = match rises {
            Some(true) => &[Side::Raising][..],
            Some(false) => &[Side::Lowering],
            None => &[Side::Raising, Side::Lowering],
        };
        sides.iter().try_for_each(|&side| {
            let bound = &mut self.state.bounds[field.0][side as usize];
            *bound = if rises.is_some() { (*bound + new - old).max(0) } else { new };
            self.begin_use(Use::new(self.setting.world.program, field, Some(side as i128), true))
        })
    }

    pub(super) fn publish(&mut self, field: FieldId, value: i128) -> Progress {
        let old = self.load(field)?;
        self.state.memory.values[field.0] = value;
        self.note_store(field, old, None)
    }

    /// Applies the region's script in one step. Its statements then run on the values from before.
    pub(super) fn transact(&mut self) -> Progress {
        self.act()?;
        let actions = self.plan().transaction.as_deref().unwrap_or_default();
        let (mut frame, mut memory) = (self.me.frame.clone(), self.state.memory.clone());
        if script::run(&self.setting.world, &mut frame, &mut memory, actions).is_err() {
            (self.me.exposure, self.me.frame.wrote) = (Exposure::Loaded, frame.wrote);
            self.me.tasks.retain(|task| *task == Task::Call);
            return self.end_region(Stop::Panic);
        }
        let old = std::mem::replace(&mut self.state.memory, memory);
        let fields = self.setting.regions[self.me.region.0].footprints.keys();
        self.me.frame.private = fields.map(|&field| (field, old.value(field))).collect();
        self.me.frame.wrote = old != self.state.memory;
        self.me.exposure = if frame.wrote { Exposure::Stored } else { Exposure::Loaded };
        Ok(())
    }

    pub(super) fn estimate(&mut self, counter: FieldId, side: Side) {
        let world = self.setting.world;
        let largest = match world.program.field(counter).ty() {
            Some(Type::Int(ty)) => world.range(ty).1,
            _ => 1,
        };
        let bound = self.state.bounds[counter.0][side as usize].min(largest);
        self.me.frame.private.push((counter, bound));
        self.me.estimates = true;
    }

    pub(super) fn refresh(&mut self, counter: FieldId, side: Side) -> Progress {
        let count = self.load(counter)?;
        self.state.bounds[counter.0][side as usize] = count;
        let mut private = std::mem::take(&mut self.me.frame.private);
        private.push((counter, count));
        self.restart_frame();
        self.me.frame.private = private;
        Ok(())
    }

    /// Takes note of the guard's value. Returns whether that was a mere estimate, to be refreshed.
    fn answer(&mut self, holds: bool) -> bool {
        if let Some((counter, side)) = self.plan().estimate {
            self.me.frame.private.retain(|it| it.0 != counter);
            if std::mem::take(&mut self.me.estimates) && !holds {
                self.me.schedule([Task::Refresh(counter, side), Task::Run]);
                return true;
            }
        }
        let queue = self.me.waiter().queue;
        self.me.waiter().has_baton &= holds || self.setting.plan.queues[queue].is_keyed();
        false
    }
}
