//! The locks that a call has acquired.

use crate::formatting;
use crate::state::{State, require_place};

/// An index beyond 63 is in no set.
#[inline(always)]
pub(crate) fn bit(index: usize) -> u64 {
    if index < 64 { 1 << index } else { 0 }
}

/// Two sets of locks, the second within the first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Held {
    pub(crate) locks: u64,
    pub(crate) shared: u64,
}

impl Held {
    /// Whether it has every one of `locks` to itself, so that nobody else has any.
    #[inline(always)]
    pub(crate) fn owns(self, locks: u64) -> bool {
        locks != 0 && self.locks & !self.shared & locks == locks
    }

    /// Whether it has one of `locks`, so that nobody else owns them.
    #[inline(always)]
    pub(crate) fn has_any(self, locks: u64) -> bool {
        self.locks & locks != 0
    }

    /// Takes those of `wanted` that it lacks, in ascending order.
    #[inline(always)]
    pub(crate) fn acquire<S: State>(&mut self, state: &S, wanted: Self) {
        state.locks(
            wanted.locks & !self.locks,
            #[inline(always)]
            |index, lock| {
                require_place(state, lock.lock, S::LOCKS, index);
                let shared = wanted.shared & bit(index);
                if self.has_any(bit(index)) {
                    return;
                }
                if !lock.acquire(shared != 0, || formatting::is_under_way(state.poison())) {
                    formatting::give_up();
                }
                self.locks |= bit(index);
                self.shared |= shared;
            },
        );
    }

    /// Releases those of `locks` that it has.
    ///
    /// # Safety
    /// This is the one record of what a call has acquired of `state`, and nothing is borrowed by
    /// way of these locks.
    #[inline(always)]
    pub(crate) unsafe fn release<S: State>(&mut self, state: &S, locks: u64) {
        state.locks(
            self.locks & locks,
            #[inline(always)]
            |index, lock| {
                require_place(state, lock.lock, S::LOCKS, index);
                if self.has_any(bit(index)) {
                    let is_shared = self.shared & bit(index) != 0;
                    self.locks &= !bit(index);
                    self.shared &= !bit(index);
                    // SAFETY: it is at the address of a lock that was held, in that manner.
                    unsafe { lock.release(is_shared) }
                }
            },
        );
    }
}
