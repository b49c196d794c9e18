//! One execution of a `waituntil!`: poll briefly, announce, test again, sleep.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::limit::Limit;
use crate::primitive::{SPINS, now, spin, yield_now};
use crate::queue::{Test, Ticket, WaitQueue};

/// A waiter spins for `BUSY_POLLS` tests, each twice as long as the last, which is enough when the
/// signaller is running. Then it yields, which is enough when the signaller is only waiting for a
/// core, at least `YIELDING_POLLS` times and for about as long as waking an idle core takes.
const FIRST_SPINS: u32 = 4;
const BUSY_POLLS: u32 = 4;
const YIELDING_POLLS: u32 = 3;
const POLL_TIME: Duration = Duration::from_micros(15);

/// On a queue whose signals come further apart than this, waiters sleep at once.
const QUIET_GAP: Duration = Duration::from_micros(150);

/// One wait. Generated code tests the guard, and calls
/// [`Operation::pause`](crate::operation::Operation::pause) between tests.
pub struct Waiter {
    limit: Limit,
    phase: Phase,
}

enum Phase {
    Fresh,
    Polling {
        polls: u32,
        since: Instant,
    },
    Announced(Ticket),
    /// Time has run out.
    LastTry,
}

impl Waiter {
    #[inline(always)]
    pub fn new(limit: Limit) -> Self {
        Self { limit, phase: Phase::Fresh }
    }

    /// Whether time has run out, so that the operation goes on whatever the guard says.
    #[inline(always)]
    pub fn is_last_try(&self) -> bool {
        matches!(self.phase, Phase::LastTry)
    }

    /// Takes the next step towards sleep. Returns whether this thread now carries the baton.
    #[cold]
    #[inline(never)]
    pub(crate) fn pause<V>(&mut self, queue: &WaitQueue<V>, test: Test<'_, V>) -> bool {
        let deadline = self.limit.resolve();
        if deadline.is_some_and(|deadline| now() >= deadline) {
            self.phase = Phase::LastTry;
        } else if let Phase::Announced(ticket) = self.phase {
            self.phase = Phase::Fresh;
            return sleep(queue, ticket, test, deadline);
        } else if !(SPINS && self.poll(queue)) {
            self.phase = Phase::Announced(queue.announce());
        }
        false
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    fn poll<V>(&mut self, queue: &WaitQueue<V>) -> bool {
        let (polls, since) = match self.phase {
            Phase::Polling { polls, since } => (polls, since),
            _ if queue.is_quiet().load(Relaxed) => return false,
            // Where others already sleep, the thread that can go on is likely to need this core.
            _ => (if queue.is_armed() { BUSY_POLLS } else { 0 }, now()),
        };
        if polls < BUSY_POLLS {
            spin(FIRST_SPINS << polls);
        } else if polls < BUSY_POLLS + YIELDING_POLLS || now() < since + POLL_TIME {
            yield_now();
        } else {
            return false;
        }
        self.phase = Phase::Polling { polls: polls + 1, since };
        true
    }
}

/// Sleeps, and notes how often the queue was signalled meanwhile.
fn sleep<V>(
    queue: &WaitQueue<V>,
    ticket: Ticket,
    test: Test<'_, V>,
    deadline: Option<Instant>,
) -> bool {
    let start = SPINS.then(now);
    let baton = queue.sleep(ticket, test, deadline);
    if let Some(start) = start {
        let is_quiet = now() - start > QUIET_GAP * queue.signals_since(ticket).max(1);
        if queue.is_quiet().load(Relaxed) != is_quiet {
            queue.is_quiet().store(is_quiet, Relaxed);
        }
    }
    baton
}
