//! The lock that guards a group of fields.

use crate::primitive::{RawLock, SPINS, spin, yield_now};

const FIRST_SPINS: u32 = 16;
const BUSY_ROUNDS: u32 = 3;
const YIELDING_ROUNDS: u32 = 4;

/// A lock that backs off before it blocks. Regions are short, so a contender that stays away lets
/// the holder run several of them with the state in its own cache.
pub struct Lock(RawLock);

impl Lock {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self(RawLock::new())
    }

    #[inline(always)]
    pub(crate) fn acquire(&self) {
        if !SPINS {
            self.0.lock();
        } else if !self.0.try_lock() {
            self.acquire_contended();
        }
    }

    #[cold]
    fn acquire_contended(&self) {
        for round in 0..BUSY_ROUNDS + YIELDING_ROUNDS {
            if round < BUSY_ROUNDS {
                spin(FIRST_SPINS << round);
            } else {
                yield_now();
            }
            if self.0.seems_free() && self.0.try_lock() {
                return;
            }
        }
        self.0.lock();
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline(always)]
    pub(crate) unsafe fn release(&self) {
        // SAFETY: passed on to the caller.
        unsafe { self.0.unlock() }
    }
}
