//! The lock that guards a group of fields.

use crate::primitive::{RawLock, SPINS, spin_loop, yield_now};

/// A parking_lot mutex that backs off further before it parks. Regions are short, so a contender
/// that stays away lets the holder run several of them with the state in its own cache.
pub struct Lock(RawLock);

impl Lock {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self(RawLock::new())
    }

    #[inline]
    pub(crate) fn acquire(&self) {
        if !SPINS {
            self.0.lock();
        } else if !self.0.try_lock() {
            self.acquire_contended();
        }
    }

    #[cold]
    fn acquire_contended(&self) {
        for round in 0..8 {
            if round < 2 {
                (0..32 << round).for_each(|_| spin_loop());
            } else {
                yield_now();
            }
            if self.0.try_lock() {
                return;
            }
        }
        self.0.lock();
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline]
    pub(crate) unsafe fn release(&self) {
        // SAFETY: passed on to the caller.
        unsafe { self.0.unlock() }
    }
}
