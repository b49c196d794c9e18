//! The locks that a call's current region holds, and the signals that it owes.

use std::marker::PhantomData;
use std::mem;

use crate::call::Call;
use crate::queue::Test;
use crate::sleepers::Woken;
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
    /// Whether it may change something through a shared borrow, and so signals in any case.
    pub writes_unseen: bool,
}

impl RegionPlan {
    pub const NOTHING: Self = Self {
        locks: 0,
        sleeps_on: 0,
        wake_one: 0,
        wake_all: 0,
        tested: 0,
        buffered: 0,
        writes_unseen: false,
    };

    /// This plan if the names that it rests on are `confirmed` to be std's. Otherwise one that needs
    /// no such belief: it takes lock 0, as every other region then does, and wakes everyone.
    pub const fn provided(self, confirmed: bool) -> Self {
        if confirmed {
            return self;
        }
        Self { locks: self.locks | 1, wake_all: !0, tested: 0, writes_unseen: true, ..self }
    }

    #[inline(always)]
    fn unseen_signals(self) -> u64 {
        if self.writes_unseen { self.wake_one | self.wake_all } else { 0 }
    }
}

/// Whether the guard of the queue with this index may hold.
pub(crate) type GuardTest<S> = fn(&Peek<S>, usize) -> bool;

/// Shows which call a key belongs to.
pub(crate) struct Claim<'a> {
    identity: usize,
    call: PhantomData<&'a Call>,
}

/// The bookkeeping of one call. Every method is inlined and every plan is a constant, so none of
/// this is left at run time. Whatever changes `held` takes `&mut self`, and so ends every borrow
/// that a key has lent.
pub struct Region<'a, S> {
    state: &'a S,
    call: &'a Call,
    test: GuardTest<S>,
    /// The locks that this call has acquired. Safety rests on this, and never on `plan`.
    held: u64,
    /// Keys are given out in ascending order, and so at most once each.
    next_key: usize,
    plan: RegionPlan,
    /// The queue, if any, whose baton this thread must pass on.
    baton: u64,
}

impl<'a, S: State> Region<'a, S> {
    #[inline(always)]
    pub(crate) fn new(state: &'a S, call: &'a mut Call, test: GuardTest<S>) -> Self {
        Self { state, call, test, held: 0, next_key: 0, plan: RegionPlan::NOTHING, baton: 0 }
    }

    #[inline(always)]
    pub fn state(&self) -> &'a S {
        self.state
    }

    #[inline(always)]
    pub fn call(&self) -> &'a Call {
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
                lock.acquire();
                *held |= bit(index);
            },
        );
        !(S::POISONS && state.poison().is_set())
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out.
    #[inline(always)]
    pub(crate) fn pause(&mut self, waiter: &mut Waiter, test: Test<'_, Peek<S>>) -> bool {
        // The guard is false for everyone on this queue, and whoever changes that will signal.
        self.baton = 0;
        if waiter.is_last_try() {
            return false;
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

    /// Signals and, unless `keep_locks`, unlocks.
    #[inline(always)]
    pub(crate) fn finish(&mut self, keep_locks: bool) {
        let plan = self.plan;
        let (mut one, mut all) = (mem::take(&mut self.baton), 0);
        if self.call.has_written() || plan.writes_unseen {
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
        if armed == 0 {
            if !keep_locks {
                self.release();
            }
            return;
        }
        let signals = Signals { one: armed & !all, all: armed & all, tested: plan.tested };
        let held = mem::take(&mut self.held);
        // SAFETY: this call holds `held`, which no key can borrow by way of until they are put back.
        unsafe { signal(self.state, held, keep_locks, signals, self.test) };
        self.held = if keep_locks { held } else { 0 };
    }

    #[inline(always)]
    fn release(&mut self) {
        // SAFETY: this call acquired these locks, and has just given up its record of them.
        unsafe { release(self.state, mem::take(&mut self.held)) }
    }

    /// Ends a region that has panicked. Small enough to be inlined even where it is cold. If it
    /// were not, the region's address would escape, and its bookkeeping would be left at run time.
    #[inline(always)]
    pub(crate) fn abandon(&mut self) {
        let (held, wrote) = (mem::take(&mut self.held), self.call.has_written());
        let owed = if wrote { !0 } else { self.plan.unseen_signals() };
        // SAFETY: as in `release`.
        unsafe {
            abandon(self.state, held, wrote, Signals { one: self.baton, all: owed, tested: 0 })
        }
    }
}

/// An index beyond 63 is in no set.
#[inline(always)]
fn bit(index: usize) -> u64 {
    if index < 64 { 1 << index } else { 0 }
}

#[derive(Clone, Copy)]
struct Signals {
    one: u64,
    all: u64,
    tested: u64,
}

/// # Safety
/// The caller holds `held`, and makes no more use of them.
#[inline(always)]
unsafe fn release<S: State>(state: &S, mut held: u64) {
    state.locks(
        held,
        #[inline(always)]
        |index, lock| {
            require_place(state, lock, S::LOCKS, index);
            if held & bit(index) != 0 {
                held &= !bit(index);
                // SAFETY: it is at the address of a lock in `held`, and is released only once.
                unsafe { lock.release() }
            }
        },
    );
}

/// Tests guards while the locks are held, and wakes threads once they are not, so that those do not
/// run into them.
///
/// # Safety
/// The caller holds `held` and has lent nothing by way of them. Unless `keep_locks`, it makes no
/// more use of them.
#[cold]
#[inline(never)]
unsafe fn signal<S: State>(
    state: &S,
    held: u64,
    keep_locks: bool,
    mut signals: Signals,
    test: GuardTest<S>,
) {
    let mut woken = Woken::new();
    let look = |peek: &Peek<S>| {
        state.queues((signals.one | signals.all) & signals.tested, |index, queue| {
            let is_keyed = S::KEYED & bit(index) != 0;
            if is_keyed {
                queue.choose_all(Some(peek), &mut woken);
            }
            if is_keyed || !test(peek, index) {
                signals.one &= !bit(index);
                signals.all &= !bit(index);
            }
        });
    };
    // SAFETY: passed on to the caller.
    unsafe { Peek::with(state, held, look) };
    if !keep_locks {
        // SAFETY: passed on to the caller.
        unsafe { release(state, held) };
    }
    wake(state, signals, woken);
}

/// # Safety
/// As for [`release`].
#[cold]
#[inline(never)]
unsafe fn abandon<S: State>(state: &S, held: u64, wrote: bool, signals: Signals) {
    if wrote && S::POISONS {
        // Before any lock is released: whoever takes one next must not use the state.
        state.poison().set();
    }
    // SAFETY: passed on to the caller.
    unsafe { release(state, held) };
    wake(state, signals, Woken::new());
}

fn wake<S: State>(state: &S, signals: Signals, mut woken: Woken) {
    state.queues(signals.one & !signals.all, |_, queue| queue.choose_one(&mut woken));
    state.queues(signals.all, |_, queue| queue.choose_all(None, &mut woken));
}
