//! The locks that a call's current region holds, and the signals that it owes.

use std::marker::PhantomData;
use std::mem;

use crate::call::Call;
use crate::formatting;
use crate::line::Line;
use crate::parting::{GuardTest, Parting, Signals, bit, release};
use crate::queue::Test;
use crate::state::{Peek, State, refuse, require_place};
use crate::waiter::Waiter;

/// What the protocol asks of one region. Each `u64` is a set, with one bit for each index.
#[derive(Clone, Copy)]
pub struct RegionPlan {
    pub locks: u64,
    /// The queue of the guard with which the region begins, if any.
    pub sleeps_on: u64,
    /// Queues on which to wake one waiter if the region writes.
    pub wake_one: u64,
    /// Queues on which to wake all waiters if the region writes.
    pub wake_all: u64,
    /// Queues whose guard this region may test before it wakes anyone.
    pub tested: u64,
    /// Atomic fields that the region works on privately and publishes once, at its end.
    pub buffered: u64,
    /// Queues to signal in any case, since it may change something through a shared borrow.
    pub unseen: u64,
}

impl RegionPlan {
    pub const NOTHING: Self = Self {
        locks: 0,
        sleeps_on: 0,
        wake_one: 0,
        wake_all: 0,
        tested: 0,
        buffered: 0,
        unseen: 0,
    };

    /// This plan if the names that it rests on are `confirmed` to be std's. Otherwise one that needs
    /// no such belief: it takes lock 0, as every other region then does, and wakes everyone.
    pub const fn provided(self, confirmed: bool) -> Self {
        if confirmed {
            return self;
        }
        Self { locks: self.locks | 1, wake_all: !0, tested: 0, unseen: !0, ..self }
    }
}

/// Shows which call a key belongs to.
pub(crate) struct Claim<'a> {
    identity: usize,
    call: PhantomData<&'a ()>,
}

/// The bookkeeping of one call. Every method is inlined and every plan is a constant, so none of
/// this is left at run time. Whatever changes `held` takes `&mut self`, and so ends every borrow
/// that a key has lent.
pub struct Region<'a, S: State> {
    monitor: &'a S::Monitor,
    state: &'a S,
    call: &'a Call<S::Flag>,
    test: GuardTest<S>,
    /// The locks that this call has acquired. Safety rests on this, and never on `plan`.
    held: u64,
    /// Keys are given out in ascending order, and so at most once each.
    next_key: usize,
    plan: RegionPlan,
    /// The queue, if any, whose baton this thread must pass on.
    baton: u64,
    /// The fair line, if any, in which it is this thread's turn.
    turn: Option<&'a Line>,
}

impl<'a, S: State> Region<'a, S> {
    #[inline(always)]
    pub(crate) fn new(
        monitor: &'a S::Monitor,
        call: &'a mut Call<S::Flag>,
        test: GuardTest<S>,
    ) -> Self {
        let (state, plan) = (S::of(monitor), RegionPlan::NOTHING);
        Self { monitor, state, call, test, held: 0, next_key: 0, plan, baton: 0, turn: None }
    }

    #[inline(always)]
    pub fn state(&self) -> &'a S {
        self.state
    }

    #[inline(always)]
    pub fn call(&self) -> &'a Call<S::Flag> {
        self.call
    }

    /// Checks that `cell` is this instance's cell number `index`, and has no key in this call yet.
    #[inline(always)]
    pub(crate) fn claim<C>(&mut self, cell: &C, index: usize) -> Claim<'a> {
        require_place(self.state, cell, S::CELLS, index);
        if index < self.next_key {
            refuse(S::NAME, "a second key to a field was asked for");
        }
        self.next_key = index + 1;
        Claim { identity: self.call.identity(), call: PhantomData }
    }

    /// The locks that are held, for a key of this call.
    #[inline(always)]
    pub(crate) fn held_for(&self, claim: &Claim<'_>) -> u64 {
        if claim.identity != self.call.identity() {
            refuse(S::NAME, "a key of another call was used");
        }
        self.held
    }

    #[inline(always)]
    pub(crate) fn holds_just(&self, locks: u64) -> bool {
        self.held == locks
    }

    /// Takes the plan's locks unless they are already held. Returns false if poisoned.
    #[inline(always)]
    pub(crate) fn start(&mut self, plan: RegionPlan) -> bool {
        self.plan = plan;
        let (state, held) = (self.state, &mut self.held);
        // L-Order: a thread holds none of its locks or all, and takes them in ascending order.
        state.locks(
            plan.locks & !*held,
            #[inline(always)]
            |index, lock| {
                require_place(state, lock, S::LOCKS, index);
                lock.acquire_after(|| formatting::give_up_on(state.poison()));
                *held |= bit(index);
            },
        );
        !(S::POISONS && state.poison().is_set())
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out.
    #[inline(always)]
    pub(crate) fn pause(&mut self, waiter: &mut Waiter<'_>, test: Test<'_, Peek<S>>) -> bool {
        // Unless sleepers have guards of their own, this one is false for all of them, and whoever
        // changes that will signal.
        self.baton &= S::KEYED;
        if waiter.is_last_try() {
            return false;
        }
        formatting::give_up_on(self.state.poison());
        if self.baton != 0 {
            let signals =
                Signals { one: mem::take(&mut self.baton), all: 0, tested: self.plan.tested };
            self.parting(signals).carry_out(false);
        }
        self.release();
        let baton = &mut self.baton;
        self.state.queues(
            self.plan.sleeps_on,
            #[inline(always)]
            |index, queue| *baton = if waiter.pause(queue, test) { bit(index) } else { 0 },
        );
        true
    }

    /// The guard holds. Returns whether the waiter may go on.
    #[inline(always)]
    pub(crate) fn accepts(&self, waiter: &mut Waiter<'_>) -> bool {
        let mut accepts = true;
        self.state.queues(
            self.plan.sleeps_on,
            #[inline(always)]
            |_, queue| accepts = waiter.accepts(queue),
        );
        accepts
    }

    /// Signals, unlocks unless `keep_locks`, and passes on its turn.
    #[inline(always)]
    pub(crate) fn finish(&mut self, keep_locks: bool) {
        let signals = self.owed();
        if signals.one | signals.all != 0 {
            self.held = self.parting(signals).carry_out(keep_locks);
        } else if !keep_locks {
            self.release();
        }
        self.pass_turn();
    }

    /// Forgets the plan of a region that has finished.
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.plan = RegionPlan::NOTHING;
    }

    /// Like [`finish`](Self::finish), but takes a place in `line` before any lock is released, and
    /// then waits for its turn.
    #[inline(always)]
    pub(crate) fn finish_in(&mut self, line: &'a Line, waiter: &mut Waiter<'_>, keep_locks: bool) {
        self.pass_turn();
        if line.try_enter() {
            self.finish(keep_locks);
        } else {
            formatting::give_up_on(self.state.poison());
            let signals = self.owed();
            let parting = self.parting(signals);
            if !line.enter(waiter.limit, move || _ = parting.carry_out(false)) {
                return waiter.miss_turn();
            }
        }
        self.turn = Some(line);
    }

    #[inline(always)]
    fn pass_turn(&mut self) {
        if let Some(line) = self.turn.take() {
            line.leave();
        }
    }

    /// The signals that the region owes and somebody wants.
    #[inline(always)]
    fn owed(&mut self) -> Signals {
        let plan = self.plan;
        let (mut one, mut all) = (mem::take(&mut self.baton), 0);
        if self.call.has_written() || plan.unseen != 0 {
            one |= plan.wake_one;
            all |= plan.wake_all;
        }
        self.call.set_written(false);
        let mut armed = 0;
        self.state.queues(
            one | all,
            #[inline(always)]
            |index, queue| armed |= if queue.is_armed() { bit(index) } else { 0 },
        );
        Signals { one: armed & !all, all: armed & all, tested: plan.tested }
    }

    #[inline(always)]
    fn parting(&mut self, signals: Signals) -> Parting<'a, S> {
        let Self { monitor, state, test, .. } = *self;
        // SAFETY: this call acquired these locks, and has just given up its record of them.
        unsafe { Parting::new(monitor, state, mem::take(&mut self.held), signals, test) }
    }

    #[inline(always)]
    fn release(&mut self) {
        // SAFETY: this call acquired these locks, and has just given up its record of them.
        unsafe { release(self.state, mem::take(&mut self.held)) }
    }

    /// Ends a region that has panicked.
    #[inline(always)]
    pub(crate) fn abandon(&mut self) {
        let wrote = self.call.has_written();
        let owed = if wrote { !0 } else { self.plan.unseen };
        self.parting(Signals { one: self.baton, all: owed, tested: 0 }).after_panic(wrote);
        self.pass_turn();
    }
}
