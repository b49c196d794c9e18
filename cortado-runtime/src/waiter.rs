//! One execution of a `waituntil!`: poll briefly, announce, test again, sleep.

use std::sync::atomic::Ordering::Relaxed;

use crate::limit::Limit;
use crate::primitive::{SPINS, now, spin_loop, yield_now};
use crate::queue::{Ticket, WaitQueue};

/// Polls that busy-wait, and polls in all; the rest yield the core.
const BUSY_POLLS: u8 = 2;
const POLLS: u8 = 12;

/// A queue's luck falls with each wait that polling did not end. From `UNLUCKY` on, waiters sleep
/// at once, except for one in `PROBE`, which finds out whether polling pays again.
const UNLUCKY: u8 = 4;
const PROBE: u8 = 64;

/// The progress of one wait. Generated code tests the guard, and calls
/// [`Region::pause`](crate::region::Region::pause) between tests.
pub struct Waiter {
    /// The bit of the queue that it sleeps on.
    pub(crate) queue: u64,
    limit: Limit,
    polls: u8,
    ticket: Option<Ticket>,
    last_try: bool,
}

impl Waiter {
    #[inline]
    pub fn new(queue: u64, limit: Limit) -> Self {
        Self { queue, limit, polls: 0, ticket: None, last_try: false }
    }

    /// Whether time has run out, so that the operation goes on whatever the guard says.
    #[inline]
    pub fn is_last_try(&self) -> bool {
        self.last_try
    }

    /// Takes the next step towards sleep. Returns whether this thread now carries the baton.
    #[cold]
    pub(crate) fn pause(&mut self, queue: &WaitQueue, locals: &[i128]) -> bool {
        let deadline = self.limit.resolve();
        if deadline.is_some_and(|deadline| now() >= deadline) {
            self.last_try = true;
        } else if let Some(ticket) = self.ticket.take() {
            self.polls = 0;
            return queue.sleep(ticket, locals, deadline);
        } else if !self.poll(queue) {
            self.ticket = Some(queue.announce());
        }
        false
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    fn poll(&mut self, queue: &WaitQueue) -> bool {
        if !SPINS {
            return false;
        }
        let luck = queue.luck.load(Relaxed);
        if self.polls == POLLS || (self.polls == 0 && luck >= UNLUCKY) {
            let luck = if luck >= PROBE { UNLUCKY - 1 } else { luck + 1 };
            queue.luck.store(luck, Relaxed);
            self.polls = 0;
            return false;
        }
        if self.polls < BUSY_POLLS {
            (0..32 << self.polls).for_each(|_| spin_loop());
        } else {
            yield_now();
        }
        self.polls += 1;
        true
    }

    /// Notes that the guard held.
    #[inline]
    pub(crate) fn pass(&self, queue: &WaitQueue) {
        if self.polls != 0 && queue.luck.load(Relaxed) != 0 {
            queue.luck.store(0, Relaxed);
        }
    }
}
