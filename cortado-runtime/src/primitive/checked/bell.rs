//! A bell that uses all the freedom of the native one's contract: a wait may end for no reason, and
//! time may run out at any moment.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::checker::{Signal, choose, linger};
use super::clock;
use super::unwinding::step;

pub(crate) struct Bell {
    /// No step of the checker's: whatever a woken thread reads is ordered by other means.
    has_rung: AtomicBool,
    signal: Signal,
}

impl Bell {
    pub(crate) fn new() -> Self {
        Self { has_rung: AtomicBool::new(false), signal: Signal::new() }
    }

    /// Only polling asks, and models do not poll.
    pub(crate) fn has_rung(&self) -> bool {
        false
    }

    pub(crate) fn wait(&self, deadline: Option<Instant>) -> bool {
        // A sleeper with a deadline stays for as long as the schedule lets it.
        if deadline.is_some() {
            step(linger);
        } else if !self.has_rung.load(Relaxed) {
            // Otherwise a wait for a lock may have used up the thread's signal.
            step(|| self.signal.wait());
        }
        let has_rung = self.has_rung.load(Relaxed);
        // Time may also run out for a sleeper that was woken.
        if let Some(deadline) = deadline
            && (!has_rung || choose(2) == 1)
        {
            clock::reach(deadline);
        }
        has_rung
    }

    /// # Safety
    /// The bell lives until its waiter sees that it has rung.
    pub(crate) unsafe fn ring(this: *const Self) {
        // SAFETY: the bell is not touched after its flag is set, and no thread runs in between.
        let signal = unsafe {
            let signal = (*this).signal.clone();
            (*this).has_rung.store(true, Relaxed);
            signal
        };
        step(|| signal.send());
    }
}
