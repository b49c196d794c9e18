//! A running operation, from its entry through its waits to its exit.

use std::mem::{self, ManuallyDrop};
use std::ptr;

use crate::call::Call;
use crate::line::Line;
use crate::parting::GuardTest;
use crate::plan::RegionPlan;
use crate::primitive::{is_unwinding, panicking};
use crate::queue::Test;
use crate::reentry;
use crate::region::Region;
use crate::skipping;
use crate::state::{Peek, State, poisoned};
use crate::supervision::{Stand, Supervision};
use crate::waiter::Waiter;

/// A call's keys and handles, one for each field. Generated code implements it.
pub trait View<'a, S: State> {
    fn new(region: &mut Region<'a, S>) -> Self;
    /// Tells the atomic fields that a region begins, and which of them it buffers.
    fn open(&mut self, region: &Region<'a, S>, buffered: u64);
    /// Stores what the region has kept private.
    fn publish(&mut self, region: &mut Region<'a, S>);

    /// Counts the items of each queue that the region has borrowed whole, whether it wrote or not.
    #[inline(always)]
    fn recount(&mut self, _region: &Region<'a, S>) {}
}

#[derive(Clone, Copy)]
enum Ending {
    /// By [`Operation::exit`]. To be dropped before that is to have panicked.
    Explicit,
    /// Perhaps by a `return` or a `?`, so a drop must ask whether a panic has begun since.
    Implicit {
        was_unwinding: bool,
    },
    Done,
}

pub struct Operation<'a, S: State, V: View<'a, S>> {
    pub region: Region<'a, S>,
    pub fields: V,
    /// Whether no wait has begun yet.
    at_entry: bool,
    ending: Ending,
    /// Whether it runs within [`skipping::skippable`], on a thread that is unwinding.
    pub may_skip: bool,
    /// Within `unlocked!`, the plan of the region that follows.
    pending: Option<RegionPlan>,
    /// Where a task notes what it is suspended at, if anything needs to know.
    pub supervision: Option<&'a Supervision>,
}

impl<'a, S: State, V: View<'a, S>> Operation<'a, S, V> {
    /// An operation that holds nothing yet.
    #[inline(always)]
    #[track_caller]
    pub fn new(monitor: &'a S::Monitor, call: &'a mut Call<S::Flag>, test: GuardTest<S>) -> Self {
        let mut region = Region::<S>::new(monitor, call, test);
        if S::DETECTS_REENTRY {
            reentry::enter(region.state().poison(), S::NAME);
        }
        let fields = V::new(&mut region);
        Self {
            fields,
            region,
            at_entry: true,
            ending: Ending::Explicit,
            may_skip: false,
            pending: None,
            supervision: None,
        }
    }

    /// Lets the operation end by being dropped.
    #[inline(always)]
    pub fn may_return_early(&mut self) {
        self.ending = Ending::Implicit { was_unwinding: is_unwinding() };
    }

    /// Begins a region, or takes more locks for the one that is open.
    #[inline(always)]
    #[track_caller]
    pub fn begin(&mut self, plan: RegionPlan) {
        if !self.begin_unless_poisoned(plan) {
            if self.may_skip {
                skipping::skip()
            }
            poisoned(S::NAME);
        }
    }

    /// Like [`begin`](Self::begin), for an operation with no result. Returns false if it must be
    /// skipped: the monitor is poisoned and the thread is unwinding, so a panic would abort.
    #[inline(always)]
    #[track_caller]
    #[must_use]
    pub fn begin_or_skip(&mut self, plan: RegionPlan) -> bool {
        // Under a model checker `panicking` waits for other threads, which may need the locks.
        if self.begin_unless_poisoned(plan) {
            true
        } else if panicking() {
            false
        } else {
            poisoned(S::NAME)
        }
    }

    /// Ends the operation if it returns false.
    #[inline(always)]
    pub(crate) fn begin_unless_poisoned(&mut self, plan: RegionPlan) -> bool {
        let is_healthy = self.start(plan);
        if !is_healthy {
            self.abandon();
        }
        is_healthy
    }

    #[inline(always)]
    fn start(&mut self, plan: RegionPlan) -> bool {
        let is_healthy = self.region.start(plan);
        self.fields.open(&self.region, plan.buffered);
        is_healthy
    }

    /// Ends the current region at a `waituntil!`, after which `next` begins.
    #[inline(always)]
    pub fn end(&mut self, next: RegionPlan) {
        let keeps_locks = self.reach_wait(next);
        self.region.finish(keeps_locks);
    }

    /// The same at a `fair` wait. It returns in the waiter's turn, or when time has run out. If no place
    /// in the line `is_shown` by what came before, an empty line is joined only once the guard is false.
    #[inline(always)]
    pub fn line_up(
        &mut self,
        next: RegionPlan,
        line: &'a Line<S::Waiters>,
        waiter: &mut Waiter<'_>,
        is_shown: bool,
    ) {
        let keeps_locks = self.reach_wait(next);
        if is_shown || !line.is_empty() {
            return self.region.finish_in(line, waiter, keeps_locks);
        }
        self.region.finish(keeps_locks);
        self.region.put_off(line);
    }

    /// Returns whether the locks may be kept. Only the first wait may: later ones could form a loop
    /// that starves others.
    #[inline(always)]
    pub(crate) fn reach_wait(&mut self, next: RegionPlan) -> bool {
        self.publish();
        mem::take(&mut self.at_entry) && self.region.holds_just(&next)
    }

    /// Ends the current region at an `unlocked!`, after which `next` begins.
    #[inline(always)]
    pub fn step_out(&mut self, next: RegionPlan) {
        self.publish();
        self.region.finish(false);
        self.stand_aside(next, Stand::Outside);
    }

    /// Holds nothing, and belongs to no thread, until it [steps in](Self::step_in) again.
    #[inline(always)]
    pub(crate) fn stand_aside(&mut self, next: RegionPlan, stand: Stand) {
        self.region.clear();
        if S::DETECTS_REENTRY && self.pending.is_none() {
            reentry::leave();
        }
        (self.at_entry, self.pending) = (false, Some(next));
        self.supervision.inspect(|it| it.set(stand));
    }

    /// The plan to begin, if the operation is within `unlocked!`, which that ends.
    #[inline(always)]
    #[track_caller]
    pub fn step_in(&mut self) -> Option<RegionPlan> {
        if S::DETECTS_REENTRY && self.pending.is_some() {
            reentry::enter(self.region.state().poison(), S::NAME);
        }
        self.supervision.inspect(|it| it.set(Stand::Inside));
        self.pending.take()
    }

    /// For a guard that runs unseen code, and holds: whether to go on.
    #[inline(always)]
    pub fn accepts(&self, waiter: &mut Waiter<'_>) -> bool {
        self.region.accepts(waiter)
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out. A signaller may ask `test` whether to wake
    /// this thread.
    #[inline(always)]
    pub fn pause(&mut self, waiter: &mut Waiter<'_>, test: Test<'_, Peek<S>>) -> bool {
        self.region.pause(waiter, test)
    }

    #[inline(always)]
    pub fn exit(&mut self) {
        self.publish();
        self.region.finish(false);
        self.leave();
    }

    #[inline(always)]
    fn publish(&mut self) {
        self.fields.recount(&self.region);
        if self.region.call().has_written() {
            self.fields.publish(&mut self.region);
        }
    }

    #[inline(always)]
    fn abandon(&mut self) {
        if !(S::POISONS && self.region.call().has_written()) {
            self.publish();
        }
        self.region.abandon();
        self.leave();
    }

    #[inline(always)]
    pub(crate) fn leave(&mut self) {
        self.ending = Ending::Done;
        self.supervision.inspect(|it| it.set(Stand::Outside));
        if S::DETECTS_REENTRY && self.pending.is_none() {
            reentry::leave();
        }
    }
}

impl<'a, S: State, V: View<'a, S>> Operation<'a, S, V> {
    #[inline(never)]
    fn end_by_drop(&mut self) {
        match self.ending {
            Ending::Implicit { was_unwinding } if was_unwinding || !is_unwinding() => self.exit(),
            _ => self.abandon(),
        }
    }
}

/// On the path of a panic only a tiny function is inlined. A call that was given this value's address
/// would keep all of its bookkeeping in memory on the other paths too, so it is given a copy's.
impl<'a, S: State, V: View<'a, S>> Drop for Operation<'a, S, V> {
    #[inline(always)]
    fn drop(&mut self) {
        if matches!(self.ending, Ending::Done) {
            return;
        }
        if mem::needs_drop::<V>() {
            self.end_by_drop();
        } else {
            // SAFETY: this is a move. No field has a destructor, so the original is not used again.
            ManuallyDrop::new(unsafe { ptr::read(self) }).end_by_drop();
        }
    }
}
