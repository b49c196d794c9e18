//! The lock that guards a group of fields.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::primitive::{AtomicU8, Parking, SPINS, Since, spin};
use crate::yielding;

const FREE: u8 = 0;
const HELD: u8 = 1;
/// Whoever releases the lock must wake a sleeper.
const WANTED: u8 = 2;

const FIRST_SPINS: u32 = 16;
const BUSY_ROUNDS: u32 = 3;
const YIELDING_ROUNDS: u32 = 4;

/// A lock that backs off before it blocks. Regions are short, so a contender that stays away lets
/// the holder run several of them with the state in its own cache.
///
/// | State | Sleepers | Meaning |
/// |---|---|---|
/// | `FREE` or `HELD` | none | A release is one exchange. |
/// | `FREE` or `HELD` | some | One has been woken, and will set `WANTED` again for the rest. |
/// | `HELD \| WANTED` | any | The release wakes the oldest. If that is overdue, it is handed the lock. |

pub struct Lock {
    sleepers: Parking,
    state: AtomicU8,
}

impl Lock {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { sleepers: Parking::new(), state: AtomicU8::new(FREE) }
    }

    #[inline(always)]
    fn take(&self, state: u8) -> bool {
        self.state.compare_exchange(FREE, state, Acquire, Relaxed).is_ok()
    }

    #[inline(always)]
    pub(crate) fn acquire(&self) {
        if !self.take(HELD) {
            self.acquire_contended();
        }
    }

    #[cold]
    fn acquire_contended(&self) {
        if self.poll(HELD, BUSY_ROUNDS, 0) {
            return;
        }
        let (since, mut duty) = (Since::now(), 0);
        while !self.poll(HELD | duty, 0, YIELDING_ROUNDS) && !self.take_or_want(duty) {
            let is_wanted = || self.state.load(Relaxed) == HELD | WANTED;
            // If the sleep is refused, there has been a release, which has taken over any duty.
            let message = self.sleepers.park(since, is_wanted).unwrap_or(0);
            duty = message & WANTED;
            if message & HELD != 0 {
                self.state.fetch_or(duty, Acquire);
                return;
            }
            if SPINS && self.take(HELD | duty) {
                return;
            }
        }
    }

    /// Tries for the lock after each pause.
    fn poll(&self, state: u8, busy_rounds: u32, yielding_rounds: u32) -> bool {
        let mut rounds = (0..busy_rounds + yielding_rounds).filter(|_| SPINS);
        rounds.any(|round| {
            if round < busy_rounds || !yielding::give_way() {
                spin(FIRST_SPINS << round);
            }
            self.state.load(Relaxed) == FREE && self.take(state)
        })
    }

    /// Takes the lock if it is free, and otherwise asks its holder for a wake-up.
    fn take_or_want(&self, duty: u8) -> bool {
        let mut state = HELD;
        loop {
            let next = if state == FREE { HELD | duty } else { HELD | WANTED };
            match self.state.compare_exchange(state, next, Acquire, Relaxed) {
                Ok(_) => return state == FREE,
                Err(found) if found == HELD | WANTED => return false,
                Err(found) => state = found,
            }
        }
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline(always)]
    pub(crate) unsafe fn release(&self) {
        if self.state.compare_exchange(HELD, FREE, Release, Relaxed).is_err() {
            self.release_contended();
        }
    }

    /// Nobody else changes `HELD | WANTED`, and a sleeper looks at it under the same lock of the
    /// queue's as this store is made under. So it is either in the queue or refused.
    #[cold]
    fn release_contended(&self) {
        self.sleepers.unpark_oldest(|is_overdue, has_more| {
            let state = if is_overdue { HELD } else { FREE };
            self.state.store(state, Release);
            if has_more { state | WANTED } else { state }
        });
    }
}
