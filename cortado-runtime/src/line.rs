//! The line in front of a `fair` wait. Only the thread whose turn it is tests its guard.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::limit::Limit;
use crate::polling::Polling;
use crate::sleepers::{Outcome, Sleepers, Woken};

const EMPTY: u32 = 0;
/// It is somebody's turn.
const TAKEN: u32 = 1;
/// Others may be behind them. It is set and cleared under the list's lock.
const FOLLOWED: u32 = 2;

/// The turn goes straight from one thread to the next, so no newcomer can take it in between.
pub struct Line {
    sleepers: Sleepers<()>,
}

impl Line {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { sleepers: Sleepers::new() }
    }

    /// Takes the turn if nobody has it.
    #[inline(always)]
    pub(crate) fn try_enter(&self) -> bool {
        self.sleepers.state.compare_exchange(EMPTY, TAKEN, Acquire, Relaxed).is_ok()
    }

    /// Takes a place, runs `meanwhile`, and returns whether the turn came within the limit.
    #[cold]
    pub(crate) fn enter(&self, limit: Limit, meanwhile: impl FnOnce()) -> bool {
        let (state, experience) = (&self.sleepers.state, &self.sleepers.experience);
        let must_wait = || loop {
            match state.compare_exchange(TAKEN, TAKEN | FOLLOWED, Relaxed, Relaxed) {
                Err(EMPTY) if self.try_enter() => return false,
                Err(EMPTY) => {}
                _ => return true,
            }
        };
        let outcome = self.sleepers.stay((), must_wait, |stay| {
            meanwhile();
            let Some(stay) = stay else { return };
            let mut polling = Polling::begin(experience, false).filter(|_| stay.is_first);
            while !stay.is_chosen() && polling.as_mut().is_some_and(|it| it.pause(experience)) {}
            while !stay.wait(limit.0) && !limit.has_passed() {}
        });
        !matches!(outcome, Outcome::Left(_))
    }

    /// Passes the turn on.
    #[inline(always)]
    pub(crate) fn leave(&self) {
        if self.sleepers.state.compare_exchange(TAKEN, EMPTY, Release, Relaxed).is_err() {
            self.call_next();
        }
    }

    #[cold]
    fn call_next(&self) {
        let mut woken = Woken::new();
        let mut list = self.sleepers.lock();
        let has_next = !list.is_empty();
        list.take_first(&mut woken);
        if list.is_empty() {
            self.sleepers.state.store(if has_next { TAKEN } else { EMPTY }, Release);
        }
    }
}
