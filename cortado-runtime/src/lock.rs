//! The lock that guards a group of fields.

use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use crate::primitive::{
    AtomicBool, Parking, SPINS, Since, heavy_fence, light_fence, spin, yield_now,
};
use crate::yielding;

/// What a woken thread is told: that the lock is its own, and that others still sleep.
const HANDED_OVER: u8 = 1;
const OTHERS_SLEEP: u8 = 2;

const FIRST_SPINS: u32 = 16;
const BUSY_ROUNDS: u32 = 3;
const EAGER_ROUNDS: u32 = 32;
const YIELDING_ROUNDS: u32 = 4;

/// Taking it is one swap, and releasing it a plain store, which halves the cost of a region. It backs
/// off before it blocks: regions are short, so a contender that stays away lets the holder run
/// several of them with the state in its own cache.
///
/// | `is_wanted` | Sleepers | Meaning |
/// |---|---|---|
/// | No | none | A release wakes nobody. |
/// | No | some | One has been woken, and will set the flag again for the rest. |
/// | Yes | any | A release wakes the oldest. One that is overdue is handed the lock, or keeps its place for the next release. |
///
/// A releaser clears `is_held` and then reads `is_wanted`; a sleeper sets `is_wanted` and then tries
/// `is_held`. The fences between make one of them see the other, and the sleeper pays for both.
pub struct Lock {
    is_held: AtomicBool,
    is_wanted: AtomicBool,
    sleepers: Parking,
}

impl Lock {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self {
            is_held: AtomicBool::new(false),
            is_wanted: AtomicBool::new(false),
            sleepers: Parking::new(),
        }
    }

    /// `SeqCst` for the sake of [`is_held`](Self::is_held).
    #[inline(always)]
    fn take(&self) -> bool {
        !self.is_held.swap(true, SeqCst)
    }

    /// A reader that has counted itself either sees the lock held, or is seen by its next holder.
    #[inline(always)]
    pub(crate) fn is_held(&self) -> bool {
        self.is_held.load(SeqCst)
    }

    #[inline(always)]
    pub(crate) fn acquire(&self) {
        self.acquire_unless(|| false);
    }

    /// For a list of sleepers, whose holder will not soon be back, so that staying away gains nothing.
    pub(crate) fn hold(&self) -> Hold<'_> {
        let try_again = |_| {
            spin(1);
            self.look_and_take()
        };
        if !(self.take() || SPINS && (0..EAGER_ROUNDS).any(try_again)) {
            self.acquire_contended();
        }
        Hold(self)
    }

    /// Asks `must_give_up` before it waits, and returns whether it has the lock.
    #[inline(always)]
    pub(crate) fn acquire_unless(&self, must_give_up: impl FnOnce() -> bool) -> bool {
        if !self.take() {
            if must_give_up() {
                return false;
            }
            self.acquire_contended();
        }
        true
    }

    #[cold]
    fn acquire_contended(&self) {
        if SPINS && self.spin() {
            return;
        }
        let (since, mut message) = (Since::now(), 0);
        while message & HANDED_OVER == 0 && !(SPINS && self.give_way(since)) && !self.want() {
            // If the sleep is refused, a release has cleared the flag and answered for any others.
            message = self.sleepers.park(since, || self.is_wanted.load(Relaxed)).unwrap_or(0);
            if message & HANDED_OVER == 0 && self.take() {
                break;
            }
        }
        if message & OTHERS_SLEEP != 0 {
            self.is_wanted.store(true, Relaxed);
        }
    }

    /// A look costs the holder less than a failed attempt does.
    fn look_and_take(&self) -> bool {
        !self.is_held.load(Relaxed) && self.take()
    }

    fn spin(&self) -> bool {
        (0..BUSY_ROUNDS).any(|round| {
            spin(FIRST_SPINS << round);
            self.look_and_take()
        })
    }

    /// A long yield here has most often let the holder work undisturbed, so it is not held against
    /// yielding. But only a sleeper can be handed the lock.
    fn give_way(&self, since: Since) -> bool {
        (0..YIELDING_ROUNDS).take_while(|_| !since.is_overdue()).any(|round| {
            if yielding::is_paused() {
                spin(FIRST_SPINS << round)
            } else {
                yield_now()
            }
            self.look_and_take()
        })
    }

    /// Asks for a wake-up, and returns whether it has the lock after all. If the flag was set
    /// already, whoever set it either gets the lock or is sure to be heard.
    fn want(&self) -> bool {
        !self.is_wanted.swap(true, Relaxed) && {
            heavy_fence();
            self.take()
        }
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline(always)]
    pub(crate) unsafe fn release(&self) {
        self.is_held.store(false, Release);
        light_fence();
        if self.is_wanted.load(Relaxed) {
            self.wake();
        }
    }

    /// The flag is cleared under the queue's lock, so a sleeper is either in the queue or refused.
    #[cold]
    fn wake(&self) {
        let finish = |is_heir, has_more| {
            self.is_wanted.store(false, Relaxed);
            let heir = if is_heir { HANDED_OVER } else { 0 };
            if has_more { heir | OTHERS_SLEEP } else { heir }
        };
        self.sleepers.unpark_oldest(|| self.take(), finish);
    }
}

/// Releases the lock when it is dropped.
pub(crate) struct Hold<'l>(&'l Lock);

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        // SAFETY: `hold` acquired it for this value.
        unsafe { self.0.release() }
    }
}
