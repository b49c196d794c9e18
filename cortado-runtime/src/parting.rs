//! The end of a region: releasing its locks, and sending its signals.

use crate::sleepers::Woken;
use crate::state::{Peek, State, require_place};

/// Whether the guard of the queue with this index may hold.
pub(crate) type GuardTest<S> = fn(&Peek<S>, usize) -> bool;

/// An index beyond 63 is in no set.
#[inline(always)]
pub(crate) fn bit(index: usize) -> u64 {
    if index < 64 { 1 << index } else { 0 }
}

/// Sets of queues.
#[derive(Clone, Copy)]
pub(crate) struct Signals {
    pub(crate) one: u64,
    pub(crate) all: u64,
    pub(crate) tested: u64,
}

/// # Safety
/// The caller holds `held`, and makes no more use of them.
#[inline(always)]
pub(crate) unsafe fn release<S: State>(state: &S, mut held: u64) {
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

/// A region's locks and signals, on their way to a cold function. That gets these by value, since
/// with the region's address its bookkeeping would be left at run time.
pub(crate) struct Parting<'a, S: State> {
    monitor: &'a S::Monitor,
    state: &'a S,
    held: u64,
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
        held: u64,
        signals: Signals,
        test: GuardTest<S>,
    ) -> Self {
        Self { monitor, state, held, signals, test }
    }

    /// Signals, and returns the locks that are still held: all if `keep_locks`, and otherwise none.
    #[inline(always)]
    pub(crate) fn carry_out(self, keep_locks: bool) -> u64 {
        let held = self.held;
        self.signal(keep_locks);
        if keep_locks { held } else { 0 }
    }

    /// Tests guards while the locks are held, and wakes threads once they are not, so that those do
    /// not run into them.
    #[cold]
    #[inline(never)]
    fn signal(mut self, keep_locks: bool) {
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
            unsafe { release(self.state, self.held) };
        }
        self.wake(woken);
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn after_panic(self, wrote: bool) {
        if wrote && S::POISONS {
            // Before any lock is released: whoever takes one next must not use the state.
            self.state.poison().set();
        }
        // SAFETY: `new` was promised as much.
        unsafe { release(self.state, self.held) };
        self.wake(Woken::new());
    }

    /// Sleepers that have guards of their own cannot speak for each other.
    fn wake(&self, mut woken: Woken) {
        let all = self.signals.all | self.signals.one & S::KEYED;
        self.state.queues(self.signals.one & !all, |_, queue| queue.choose_one(&mut woken));
        self.state.queues(all, |_, queue| queue.choose_all(&mut woken));
    }
}
