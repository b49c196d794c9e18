//! What a waiter does between tests of its guard, while sleeping would cost more.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::primitive::{SPINS, now, spin};
use crate::yielding;

/// A waiter spins for `BUSY_POLLS` tests, each twice as long as the last, which is enough when the
/// signaller is running. Then it yields, which is enough when the signaller is only waiting for a
/// core, at least `YIELDING_POLLS` times and for about as long as waking an idle core takes.
const FIRST_SPINS: u32 = 4;
const BUSY_POLLS: u32 = 4;
const YIELDING_POLLS: u32 = 3;
const POLL_TIME: Duration = Duration::from_micros(15);

/// While it may not yield, it spins for that time instead. That is wasted if the signaller needs this
/// core, so each failure is a debt, and each wait pays off one. Nobody spins above the limit.
const FAILURE: u8 = 24;
const DEBT_LIMIT: u8 = 36;

/// On a queue whose signals come further apart than this, waiters sleep at once.
const QUIET_GAP: Duration = Duration::from_micros(150);

const DEBT: u8 = 0b11_1111;
/// Signals have lately been too far apart for polling to pay.
const QUIET: u8 = 1 << 6;
/// A sleeper's guard has had another value on a signaller's thread.
const DISTRUSTED: u8 = 1 << 7;

/// What earlier waits in one place have learnt. It is only a hint, so no checker sees it.
pub(crate) struct Experience(AtomicU8);

impl Experience {
    pub(crate) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    fn get(&self, part: u8) -> u8 {
        self.0.load(Relaxed) & part
    }

    fn set(&self, part: u8, value: u8) {
        _ = self.0.try_update(Relaxed, Relaxed, |all| {
            (all & part != value).then_some(all & !part | value)
        });
    }

    /// Notes a sleep, during which there were so many `signals`.
    pub(crate) fn slept(&self, since: Instant, signals: u32) {
        self.set(QUIET, if now() - since > QUIET_GAP * signals.max(1) { QUIET } else { 0 });
    }

    pub(crate) fn is_distrusted(&self) -> bool {
        self.get(DISTRUSTED) != 0
    }

    pub(crate) fn distrust(&self) {
        self.set(DISTRUSTED, DISTRUSTED);
    }

    fn may_spin(&self) -> bool {
        let debt = self.get(DEBT);
        self.set(DEBT, debt.saturating_sub(1));
        debt < DEBT_LIMIT
    }

    /// Whether spinning has failed so often that even the first polls are left out.
    fn sits_out(&self) -> bool {
        self.get(DEBT) >= DEBT_LIMIT && !self.may_spin() && yielding::is_paused()
    }

    fn spun_in_vain(&self) {
        self.set(DEBT, DEBT.min(self.get(DEBT) + FAILURE));
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Polling {
    polls: u32,
    since: Instant,
    /// Whether it spins for want of yields.
    is_spinning: bool,
    is_crowded: bool,
}

impl Polling {
    /// `None` if it is best to sleep at once. Where others already sleep, which makes it
    /// `is_crowded`, the thread that can go on is likely to need this core.
    pub(crate) fn begin(experience: &Experience, is_crowded: bool) -> Option<Self> {
        let polls = if is_crowded { BUSY_POLLS } else { 0 };
        let pays = SPINS && experience.get(QUIET) == 0 && !experience.sits_out();
        pays.then(|| Self { polls, since: now(), is_spinning: false, is_crowded })
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    pub(crate) fn pause(&mut self, experience: &Experience) -> bool {
        let polls = self.polls;
        self.polls += 1;
        if polls < BUSY_POLLS {
            spin(FIRST_SPINS << polls);
            return true;
        }
        if polls >= BUSY_POLLS + YIELDING_POLLS && now() >= self.since + POLL_TIME {
            if self.is_spinning {
                experience.spun_in_vain();
            }
            return false;
        }
        if !self.is_spinning && yielding::give_way() {
            return true;
        }
        self.is_spinning = self.is_spinning || !self.is_crowded && experience.may_spin();
        if self.is_spinning {
            spin(FIRST_SPINS << (BUSY_POLLS - 1));
        }
        self.is_spinning
    }
}
