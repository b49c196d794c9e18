//! A running operation, from its entry through its waits to its exit.

use std::ptr;

use crate::call::Call;
use crate::primitive::{is_unwinding, panicking};
use crate::queue::Test;
use crate::reentry;
use crate::region::{GuardTest, Region, RegionPlan};
use crate::state::{Peek, State, poisoned};
use crate::waiter::Waiter;

/// A call's keys and handles, one for each field. Generated code implements it.
pub trait View<'a, S> {
    fn new(region: &mut Region<'a, S>) -> Self;
    /// Tells the atomic fields that a region begins, and which of them it buffers.
    fn open(&mut self, buffered: u64);
    /// Stores what the region has kept private.
    fn publish(&mut self, region: &mut Region<'a, S>);
}

#[derive(Clone, Copy, PartialEq, Eq)]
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
}

impl<'a, S: State, V: View<'a, S>> Operation<'a, S, V> {
    /// An operation that holds nothing yet.
    #[inline(always)]
    #[track_caller]
    pub fn new(state: &'a S, call: &'a mut Call, test: GuardTest<S>) -> Self {
        if S::DETECTS_REENTRY {
            reentry::enter(ptr::from_ref(state.poison()).addr(), S::NAME);
        }
        let mut region = Region::new(state, call, test);
        Self { fields: V::new(&mut region), region, at_entry: true, ending: Ending::Explicit }
    }

    /// Lets the operation end by being dropped.
    #[inline(always)]
    pub fn may_return_early(&mut self) {
        self.ending = Ending::Implicit { was_unwinding: is_unwinding() };
    }

    /// Begins a region: the first, or one in which a guard is tested.
    #[inline(always)]
    #[track_caller]
    pub fn begin(&mut self, plan: RegionPlan) {
        if !self.start(plan) {
            poisoned(S::NAME);
        }
    }

    /// Like [`begin`](Self::begin), for an operation with no result. Returns false if it must be
    /// skipped: the monitor is poisoned and the thread is unwinding, so a panic would abort.
    #[inline(always)]
    #[track_caller]
    #[must_use]
    pub fn begin_or_skip(&mut self, plan: RegionPlan) -> bool {
        if self.start(plan) {
            return true;
        }
        // Under a model checker `panicking` waits for other threads, which may need the locks.
        self.abandon();
        if panicking() { false } else { poisoned(S::NAME) }
    }

    #[inline(always)]
    fn start(&mut self, plan: RegionPlan) -> bool {
        let is_healthy = self.region.start(plan);
        self.fields.open(plan.buffered);
        is_healthy
    }

    /// Ends the current region at a `waituntil!`, after which `next` begins.
    #[inline(always)]
    pub fn end(&mut self, next: RegionPlan) {
        // Only the first wait may keep the locks. Later ones could form a loop that starves others.
        let keeps_locks = self.at_entry && self.region.holds_just(next.locks);
        self.at_entry = false;
        self.finish(keeps_locks);
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out. A signaller may ask `test` whether to wake
    /// this thread.
    #[inline(always)]
    pub fn pause(&mut self, waiter: &mut Waiter, test: Test<'_, Peek<S>>) -> bool {
        self.region.pause(waiter, test)
    }

    #[inline(always)]
    pub fn exit(&mut self) {
        self.finish(false);
        self.leave();
    }

    #[inline(always)]
    fn finish(&mut self, keeps_locks: bool) {
        if self.region.call().has_written() {
            self.fields.publish(&mut self.region);
        }
        self.region.finish(keeps_locks);
    }

    #[inline(always)]
    fn abandon(&mut self) {
        if !S::POISONS && self.region.call().has_written() {
            self.fields.publish(&mut self.region);
        }
        self.region.abandon();
        self.leave();
    }

    #[inline(always)]
    fn leave(&mut self) {
        self.ending = Ending::Done;
        if S::DETECTS_REENTRY {
            reentry::leave();
        }
    }
}

impl<'a, S: State, V: View<'a, S>> Drop for Operation<'a, S, V> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.ending {
            Ending::Done => {}
            Ending::Implicit { was_unwinding } if was_unwinding || !is_unwinding() => self.exit(),
            Ending::Implicit { .. } | Ending::Explicit => self.abandon(),
        }
    }
}
