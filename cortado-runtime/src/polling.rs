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
const FAILURE: u8 = 32;
const DEBT_LIMIT: u8 = 64;

/// On a queue whose signals come further apart than this, waiters sleep at once.
const QUIET_GAP: Duration = Duration::from_micros(150);

/// Signals have lately been too far apart for polling to pay.
const QUIET: u8 = 1;
/// A sleeper's guard has had another value on a signaller's thread.
const DISTRUSTED: u8 = 2;

/// What earlier waits in one place have learnt. Races on it are harmless, and no checker sees it.
pub(crate) struct Experience {
    findings: AtomicU8,
    debt: AtomicU8,
}

impl Experience {
    pub(crate) const fn new() -> Self {
        Self { findings: AtomicU8::new(0), debt: AtomicU8::new(0) }
    }

    /// Notes a sleep, during which there were so many `signals`.
    pub(crate) fn slept(&self, since: Instant, signals: u32) {
        let is_quiet = now() - since > QUIET_GAP * signals.max(1);
        match (self.has_found(QUIET), is_quiet) {
            (false, true) => _ = self.findings.fetch_or(QUIET, Relaxed),
            (true, false) => _ = self.findings.fetch_and(!QUIET, Relaxed),
            _ => {}
        }
    }

    pub(crate) fn is_distrusted(&self) -> bool {
        self.has_found(DISTRUSTED)
    }

    pub(crate) fn distrust(&self) {
        self.findings.fetch_or(DISTRUSTED, Relaxed);
    }

    fn has_found(&self, finding: u8) -> bool {
        self.findings.load(Relaxed) & finding != 0
    }

    fn may_spin(&self) -> bool {
        let debt = self.debt.load(Relaxed);
        if debt > 0 {
            self.debt.store(debt - 1, Relaxed);
        }
        debt < DEBT_LIMIT
    }

    fn spun_in_vain(&self) {
        self.debt.store((self.debt.load(Relaxed) + FAILURE).min(DEBT_LIMIT + FAILURE), Relaxed);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Polling {
    polls: u32,
    since: Instant,
    /// Whether it spins for want of yields.
    is_spinning: bool,
}

impl Polling {
    /// `None` if it is best to sleep at once. Where others already sleep, which makes it
    /// `is_crowded`, the thread that can go on is likely to need this core.
    pub(crate) fn begin(experience: &Experience, is_crowded: bool) -> Option<Self> {
        let polls = if is_crowded { BUSY_POLLS } else { 0 };
        let pays = SPINS && !experience.has_found(QUIET);
        pays.then(|| Self { polls, since: now(), is_spinning: false })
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
        self.is_spinning = self.is_spinning || experience.may_spin();
        if self.is_spinning {
            spin(FIRST_SPINS << (BUSY_POLLS - 1));
        }
        self.is_spinning
    }
}
