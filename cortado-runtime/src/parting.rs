//! The end of a region: releasing its locks, and sending its signals.

use crate::held::{Held, bit};
use crate::sleepers::{Waiters, Woken};
use crate::state::{Peek, State};

/// Whether the guard of the queue with this index may hold.
pub(crate) type GuardTest<S> = fn(&Peek<S>, usize) -> bool;

/// Sets of queues.
#[derive(Clone, Copy)]
pub(crate) struct Signals {
    pub(crate) one: u64,
    pub(crate) all: u64,
    pub(crate) tested: u64,
}

/// A region's locks and signals, on their way to a cold function. That gets these by value, since
/// with the region's address its bookkeeping would be left at run time.
pub(crate) struct Parting<'a, S: State> {
    monitor: &'a S::Monitor,
    state: &'a S,
    held: Held,
    signals: Signals,
    test: GuardTest<S>,
}

impl<'a, S: State> Parting<'a, S> {
    /// # Safety
    /// The caller holds `held`, has lent nothing by way of them, and makes no more use of them.
    #[inline(always)]
    pub(crate) unsafe fn new(
        monitor: &'a S::Monitor,
        state: &'a S,
        held: Held,
        signals: Signals,
        test: GuardTest<S>,
    ) -> Self {
        Self { monitor, state, held, signals, test }
    }

    /// Signals, and returns the locks that are still held: all if `keep_locks`, and otherwise none.
    /// A task's waker is foreign code, so where there may be one they are never kept.
    #[inline(always)]
    pub(crate) fn carry_out(self, keep_locks: bool) -> Held {
        let (held, keep_locks) = (self.held, keep_locks && !S::Waiters::HAS_TASKS);
        self.signal(keep_locks);
        if keep_locks { held } else { Held::default() }
    }

    /// Tests guards while the locks are held, and wakes threads once they are not, so that those do
    /// not run into them.
    #[cold]
    #[inline(never)]
    fn signal(mut self, keep_locks: bool) {
        let signalled = self.signals.one | self.signals.all;
        let (signals, mut woken) = (&mut self.signals, Woken::new());
        let look = |peek: &Peek<S>| {
            self.state.queues((signals.one | signals.all) & signals.tested, |index, queue| {
                let is_keyed = S::KEYED & bit(index) != 0;
                if is_keyed {
                    queue.choose_by_test(peek, signals.all & bit(index) == 0, &mut woken);
                }
                if is_keyed || !(self.test)(peek, index) {
                    signals.one &= !bit(index);
                    signals.all &= !bit(index);
                }
            });
        };
        // SAFETY: `new` was promised as much.
        unsafe { Peek::with(self.state, self.monitor, self.held, look) };
        if !keep_locks {
            // SAFETY: as above.
            unsafe { self.held.release(self.state, !0) };
        }
        self.wake(woken, signalled);
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn after_panic(mut self, wrote: bool) {
        if wrote && S::POISONS {
            // Before any lock is released: whoever takes one next must not use the state.
            self.state.poison().set();
        }
        // SAFETY: `new` was promised as much.
        unsafe { self.held.release(self.state, !0) };
        self.wake(Woken::new(), self.signals.one | self.signals.all);
    }

    /// Sleepers that have guards of their own cannot speak for each other.
    fn wake(&self, mut woken: Woken, signalled: u64) {
        let all = self.signals.all | self.signals.one & S::KEYED;
        self.state.queues(self.signals.one & !all, |_, queue| queue.choose_one(&mut woken));
        self.state.queues(all, |_, queue| queue.choose_all(&mut woken));
        let has_tasks = S::Waiters::HAS_TASKS && woken.has_tasks;
        drop(woken);
        if has_tasks {
            self.state.queues(signalled, |_, queue| queue.wake_tasks());
        }
    }
}
