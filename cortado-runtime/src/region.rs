//! A running operation: the locks its current region holds, and the signals it owes.

use std::cell::Cell;
use std::{mem, ptr};

use crate::lock::Lock;
use crate::primitive::panicking;
use crate::queue::WaitQueue;
use crate::reentry;
use crate::state::{State, poisoned};
use crate::waiter::Waiter;

/// What the protocol asks of one region. Each field is a set, one bit for each index.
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
}

impl RegionPlan {
    pub const NOTHING: Self =
        Self { locks: 0, sleeps_on: 0, wake_one: 0, wake_all: 0, tested: 0, buffered: 0 };
}

/// Whether the guard of a queue may hold for a waiter with these locals. It must not panic.
///
/// # Safety
/// The caller may read the fields that the guard reads.
type GuardTest<S> = unsafe fn(&S, usize, &[i128]) -> bool;

/// The bookkeeping of one call. Every method is inlined and every plan is a constant, so none of
/// this is left at run time. An operation ends with [`exit`](Self::exit); being dropped means that
/// it panicked.
pub struct Region<'m, S: State, const ATOMS: usize> {
    state: &'m S,
    test: GuardTest<S>,
    plan: Cell<RegionPlan>,
    wrote: Cell<bool>,
    /// The queue, if any, whose baton this thread must pass on.
    baton: Cell<u64>,
    /// Whether no wait has begun yet.
    at_entry: Cell<bool>,
    /// For each atomic field, the private value that stands in for it, if any.
    private: [Cell<Option<u64>>; ATOMS],
}

impl<'m, S: State, const ATOMS: usize> Region<'m, S, ATOMS> {
    /// Begins an operation's first region.
    ///
    /// # Safety
    /// `test` and this call's plans come from a checked protocol for `state`.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn enter(state: &'m S, test: GuardTest<S>, plan: RegionPlan) -> Self {
        let region = Self::new(state, test);
        if !region.start(plan) {
            poisoned(S::NAME);
        }
        region
    }

    /// Like [`enter`](Self::enter), for an operation with no result. A thread that is already
    /// unwinding skips it on a poisoned monitor, since a second panic would abort.
    ///
    /// # Safety
    /// As for `enter`.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn enter_or_skip(
        state: &'m S,
        test: GuardTest<S>,
        plan: RegionPlan,
    ) -> Option<Self> {
        let region = Self::new(state, test);
        if region.start(plan) {
            return Some(region);
        }
        // Under a model checker `panicking` waits for other threads, which may need the locks.
        drop(region);
        if panicking() { None } else { poisoned(S::NAME) }
    }

    #[inline(always)]
    #[track_caller]
    fn new(state: &'m S, test: GuardTest<S>) -> Self {
        if S::DETECTS_REENTRY {
            reentry::enter(ptr::from_ref(state.poison()).addr(), S::NAME);
        }
        Self {
            state,
            test,
            plan: Cell::new(RegionPlan::NOTHING),
            wrote: Cell::new(false),
            baton: Cell::new(0),
            at_entry: Cell::new(true),
            private: [const { Cell::new(None) }; ATOMS],
        }
    }

    /// Takes the plan's locks unless they are already held. Returns false if poisoned.
    #[inline(always)]
    fn start(&self, plan: RegionPlan) -> bool {
        // L-Order: a thread holds none of its locks or all, and takes them in ascending order.
        let held = self.plan.replace(plan).locks;
        self.state.locks(plan.locks & !held, Lock::acquire);
        for (atom, private) in self.private.iter().enumerate() {
            private.set((plan.buffered >> atom & 1 != 0).then(|| self.state.load(atom)));
        }
        !(S::POISONS && self.state.poison().is_set())
    }

    /// Ends the current region at a `waituntil!`. Borrowing `fields` ends every borrow of the state.
    ///
    /// # Safety
    /// `fields` is this call's view, and is not used again before [`begin`](Self::begin) with `next`.
    #[inline(always)]
    pub unsafe fn end<V>(&self, _fields: &mut V, next: RegionPlan) {
        // Only the first wait may keep the locks. Later ones could form a loop that starves others.
        self.finish(self.at_entry.replace(false) && self.plan.get().locks == next.locks);
    }

    /// Begins the region after a `waituntil!`, in which the guard is tested.
    ///
    /// # Safety
    /// `plan` is that of this wait, and the last step was [`end`](Self::end) or
    /// [`pause`](Self::pause).
    #[inline(always)]
    #[track_caller]
    pub unsafe fn begin(&self, plan: RegionPlan) {
        if !self.start(plan) {
            poisoned(S::NAME);
        }
    }

    /// Releases everything after the guard was found false, and lets time pass. Returns false,
    /// with the region still open, if time has run out.
    ///
    /// # Safety
    /// `fields` is this call's view, and is not used again before [`begin`](Self::begin) if this
    /// returns true.
    #[inline(always)]
    pub unsafe fn pause<V>(&self, _fields: &mut V, waiter: &mut Waiter, locals: &[i128]) -> bool {
        // The guard is false for everyone on this queue, and whoever changes that will signal.
        self.baton.set(0);
        if waiter.is_last_try() {
            return false;
        }
        let sleeps_on = self.plan.get().sleeps_on;
        self.release();
        self.state.queues(
            sleeps_on,
            #[inline(always)]
            |index, queue| {
                self.baton.set(u64::from(waiter.pause(queue, locals)) << index);
            },
        );
        true
    }

    /// Evaluates a guard. It has only shared borrows, so nothing that it calls counts as a write.
    #[inline(always)]
    pub fn test(&self, guard: impl FnOnce() -> bool) -> bool {
        let wrote = self.wrote.get();
        let holds = guard();
        self.wrote.set(wrote);
        holds
    }

    #[inline(always)]
    pub fn exit(self) {
        self.finish(false);
        mem::forget(self);
        if S::DETECTS_REENTRY {
            reentry::leave();
        }
    }

    /// Notes that the region may have written: it owes its signals, and a panic poisons.
    #[inline(always)]
    pub fn wrote(&self) {
        self.wrote.set(true);
    }

    /// [`wrote`](Self::wrote), between evaluating an operand and using it.
    #[inline(always)]
    pub fn writes<T>(&self, operand: T) -> T {
        self.wrote();
        operand
    }

    #[inline(always)]
    pub(crate) fn wrote_flag(&self) -> &Cell<bool> {
        &self.wrote
    }

    #[inline(always)]
    pub(crate) fn private(&self, atom: usize) -> &Cell<Option<u64>> {
        &self.private[atom]
    }

    /// # Safety
    /// The caller follows the protocol.
    #[inline(always)]
    pub unsafe fn state(&self) -> &'m S {
        self.state
    }

    /// Publishes, signals and, unless `keep_locks`, unlocks.
    #[inline(always)]
    fn finish(&self, keep_locks: bool) {
        let plan = self.plan.get();
        let (mut one, mut all) = (self.baton.take(), 0);
        if self.wrote.take() {
            self.publish();
            one |= plan.wake_one;
            all |= plan.wake_all;
        }
        let mut due = 0;
        self.state.queues(
            one | all,
            #[inline(always)]
            |index, queue| {
                if queue.is_armed() {
                    let test = (plan.tested >> index & 1 != 0).then_some(self.test);
                    // SAFETY: the plan lists the guard as tested only if the region's locks, which are
                    // still held, allow it.
                    let later = unsafe { prepare(self.state, index, queue, test) };
                    due |= u64::from(later) << index;
                }
            },
        );
        if !keep_locks {
            self.release();
        }
        if due != 0 {
            wake(self.state, due & !all, due & all);
        }
    }

    #[inline(always)]
    fn publish(&self) {
        for (atom, private) in self.private.iter().enumerate() {
            if self.plan.get().buffered >> atom & 1 != 0
                && let Some(bits) = private.get()
            {
                // SAFETY: the plan buffers this field, and the region's locks are still held.
                unsafe { self.state.store(atom, bits) };
            }
        }
    }

    #[inline(always)]
    fn release(&self) {
        let held = self.plan.replace(RegionPlan::NOTHING).locks;
        // SAFETY: `start` took these locks, and no plan names them any more.
        self.state.locks(held, |lock| unsafe { lock.release() });
    }
}

impl<S: State, const ATOMS: usize> Drop for Region<'_, S, ATOMS> {
    /// Small enough to be inlined even where it is cold. If it were not, the region's address would
    /// escape, and all of its bookkeeping would be left at run time.
    #[inline(always)]
    fn drop(&mut self) {
        if S::BUFFERS && !S::POISONS && self.wrote.get() {
            self.publish();
        }
        abandon(self.state, self.plan.get().locks, self.baton.get(), self.wrote.get());
    }
}

/// Ends a region that has panicked.
#[cold]
#[inline(never)]
fn abandon<S: State>(state: &S, held: u64, baton: u64, wrote: bool) {
    // SAFETY: the region held these locks, and is gone.
    let release = |held| state.locks(held, |lock| unsafe { lock.release() });
    if wrote && S::POISONS {
        // Before any lock is released: whoever takes one next must not use the state.
        state.poison().set();
    }
    release(held);
    wake(state, baton, if wrote { u64::MAX } else { 0 });
    if S::DETECTS_REENTRY {
        reentry::leave();
    }
}

/// Does the part of a signal that needs the region's locks. Returns whether a wake-up remains for
/// after they are released, when the woken thread will not run into them.
///
/// # Safety
/// The caller may call `test` for this queue.
#[cold]
#[inline(never)]
unsafe fn prepare<S: State>(
    state: &S,
    index: usize,
    queue: &WaitQueue,
    test: Option<GuardTest<S>>,
) -> bool {
    let Some(test) = test else { return true };
    // SAFETY: passed on to the caller.
    let may_hold = |locals: &[i128]| unsafe { test(state, index, locals) };
    if S::KEYED >> index & 1 != 0 {
        queue.wake_all(may_hold);
        return false;
    }
    may_hold(&[])
}

#[cold]
#[inline(never)]
fn wake<S: State>(state: &S, one: u64, all: u64) {
    state.queues(one & !all, |_, queue| queue.wake_one());
    state.queues(all, |_, queue| queue.wake_all(|_| true));
}
