//! The locks that a call's current region holds, and the signals that it owes.

use std::marker::PhantomData;
use std::mem;

use crate::call::Call;
use crate::formatting;
use crate::held::{Held, bit};
use crate::line::Line;
use crate::lock::Lock;
use crate::parting::{GuardTest, Parting, Signals};
use crate::plan::{Cut, RegionPlan};
use crate::queue::Test;
use crate::state::{Peek, State, refuse, require_place};
use crate::waiter::Waiter;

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
    held: Held,
    /// Keys are given out in ascending order, and so at most once each.
    next_key: usize,
    plan: RegionPlan,
    /// The queue, if any, whose baton this call must pass on.
    baton: u64,
    /// The fair line, if any, in which it is this call's turn.
    turn: Option<&'a Line<S::Waiters>>,
    /// A line that was empty, and that this call joins only if its guard is false.
    put_off: Option<&'a Line<S::Waiters>>,
}

impl<'a, S: State> Region<'a, S> {
    #[inline(always)]
    pub(crate) fn new(
        monitor: &'a S::Monitor,
        call: &'a mut Call<S::Flag>,
        test: GuardTest<S>,
    ) -> Self {
        let (state, plan, held) = (S::of(monitor), RegionPlan::NOTHING, Held::default());
        Self {
            monitor,
            state,
            call,
            test,
            held,
            next_key: 0,
            plan,
            baton: 0,
            turn: None,
            put_off: None,
        }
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

    pub(crate) fn held(&self) -> Held {
        self.held
    }

    /// One of `locks`, to be looked at.
    #[inline(always)]
    pub(crate) fn lock_among(&self, locks: u64) -> Option<&'a Lock> {
        let mut found = None;
        self.state.locks(
            locks,
            #[inline(always)]
            |_, it| found = Some(it.lock),
        );
        found
    }

    /// The locks that are held, for a key of this call.
    #[inline(always)]
    pub(crate) fn held_for(&self, claim: &Claim<'_>) -> Held {
        if claim.identity != self.call.identity() {
            refuse(S::NAME, "a key of another call was used");
        }
        self.held
    }

    #[inline(always)]
    pub(crate) fn holds_just(&self, next: &RegionPlan) -> bool {
        self.held == next.holds()
    }

    /// Takes the plan's locks unless they are already held. Returns false if poisoned.
    #[inline(always)]
    pub(crate) fn start(&mut self, plan: RegionPlan) -> bool {
        self.plan = plan;
        self.held.acquire(self.state, plan.holds());
        !(S::POISONS && self.state.poison().is_set())
    }

    /// Returns the plan with which to take the cut's locks.
    #[inline(always)]
    pub fn cross(&mut self, cut: Cut) -> RegionPlan {
        self.plan.locks = cut.takes;
        self.plan.wake_one |= cut.wake_one;
        self.plan.wake_all |= cut.wake_all;
        self.plan
    }

    /// Releases what the cut says, once its locks have been taken.
    #[inline(always)]
    pub fn let_go(&mut self, cut: Cut) {
        // SAFETY: `&mut self` has ended every borrow.
        unsafe { self.held.release(self.state, cut.releases) }
    }

    /// After the guard was found false: releases everything, unless this was the last try.
    #[inline(always)]
    pub(crate) fn give_way(&mut self, is_last_try: bool) -> bool {
        // Unless sleepers have guards of their own, this one is false for all of them, and whoever
        // changes that will signal.
        self.baton &= S::KEYED;
        if is_last_try {
            return false;
        }
        formatting::give_up_on(self.state.poison());
        if self.baton != 0 {
            let signals =
                Signals { one: mem::take(&mut self.baton), all: 0, tested: self.plan.tested };
            self.parting(signals).carry_out(false);
        }
        self.release();
        true
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out.
    #[inline(always)]
    pub(crate) fn pause(&mut self, waiter: &mut Waiter<'_>, test: Test<'_, Peek<S>>) -> bool {
        if !self.give_way(waiter.is_last_try()) {
            return false;
        }
        if let Some(line) = self.line_to_join() {
            match line.try_enter() || line.enter(waiter.limit, || {}) {
                true => self.take_turn(line),
                false => waiter.miss_turn(),
            }
            return true;
        }
        let baton = &mut self.baton;
        self.state.queues(
            self.plan.sleeps_on,
            #[inline(always)]
            |index, queue| *baton = if waiter.pause(queue, test) { bit(index) } else { 0 },
        );
        true
    }

    #[inline(always)]
    pub(crate) fn take_baton(&mut self, queue: u64) {
        self.baton = queue;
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

    /// Forgets the plan of a region that has finished, or has only tested its guard.
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.release();
        self.plan = RegionPlan::NOTHING;
    }

    /// Like [`finish`](Self::finish), but takes a place in `line` before any lock is released, and
    /// then waits for its turn.
    #[inline(always)]
    pub(crate) fn finish_in(
        &mut self,
        line: &'a Line<S::Waiters>,
        waiter: &mut Waiter<'_>,
        keep_locks: bool,
    ) {
        if !self.finish_if_first(line, keep_locks) {
            if !line.enter(waiter.limit, self.ending()) {
                return waiter.miss_turn();
            }
            self.take_turn(line);
        }
    }

    /// If nobody is in `line`, takes the turn and finishes.
    #[inline(always)]
    pub(crate) fn finish_if_first(&mut self, line: &'a Line<S::Waiters>, keep_locks: bool) -> bool {
        let is_first = line.try_enter();
        if is_first {
            self.finish(keep_locks);
            self.take_turn(line);
        }
        is_first
    }

    /// What [`finish`](Self::finish) does, for a waiter to run once it has a place in a line.
    #[inline(always)]
    pub(crate) fn ending(&mut self) -> impl FnOnce() + use<'a, S> {
        formatting::give_up_on(self.state.poison());
        let signals = self.owed();
        let (parting, turn) = (self.parting(signals), self.turn.take());
        self.put_off = None;
        move || {
            parting.carry_out(false);
            turn.into_iter().for_each(Line::leave);
        }
    }

    #[inline(always)]
    pub(crate) fn take_turn(&mut self, line: &'a Line<S::Waiters>) {
        self.turn = Some(line);
    }

    #[inline(always)]
    pub(crate) fn put_off(&mut self, line: &'a Line<S::Waiters>) {
        self.put_off = Some(line);
    }

    #[inline(always)]
    pub(crate) fn line_to_join(&mut self) -> Option<&'a Line<S::Waiters>> {
        self.put_off.take()
    }

    /// Returns whether it had a turn, which is then the caller's to pass on.
    #[inline(always)]
    pub(crate) fn part_with_turn(&mut self) -> bool {
        self.turn.take().is_some()
    }

    #[inline(always)]
    fn pass_turn(&mut self) {
        self.put_off = None;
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
        // SAFETY: `&mut self` has ended every borrow.
        unsafe { self.held.release(self.state, !0) }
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
