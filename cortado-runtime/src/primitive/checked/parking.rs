//! parking_lot's queue of sleepers, for models.
//!
//! A checker switches threads before a step and not after it. So a sleeper's look at the lock's state
//! and its entry in the queue are one step, as they are under the real queue's lock.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::checker::{Signal, is_heads};
use super::unwinding::step;

/// Time stands still in a model, so whether a sleeper is overdue is left to chance.
#[derive(Clone, Copy)]
pub(crate) struct Since;

impl Since {
    pub(crate) fn now() -> Self {
        Self
    }
}

struct Sleeper {
    signal: Signal,
    is_overdue: bool,
    /// `None` if it turns out to have come too late.
    message: Arc<OnceLock<Option<u8>>>,
}

pub(crate) struct Parking(Mutex<VecDeque<Sleeper>>);

impl Parking {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(VecDeque::new()))
    }

    pub(crate) fn park(&self, _: Since, still_wanted: impl FnOnce() -> bool) -> Option<u8> {
        let (signal, is_overdue, message) = (Signal::new(), is_heads(), Arc::new(OnceLock::new()));
        if !still_wanted() {
            return None;
        }
        let me = Sleeper { signal: signal.clone(), is_overdue, message: Arc::clone(&message) };
        self.0.lock().push_back(me);
        while message.get().is_none() {
            step(|| signal.wait());
        }
        message.get().copied().flatten()
    }

    pub(crate) fn unpark_oldest(&self, finish: impl FnOnce(bool, bool) -> u8) {
        let oldest = self.0.lock().pop_front();
        let others = self.0.lock().len();
        let message = finish(oldest.as_ref().is_some_and(|it| it.is_overdue), others > 0);
        // The real queue would have kept out those who came during `finish`, and then refused them.
        let late = self.0.lock().split_off(others);
        let refused = late.into_iter().map(|it| (it, None));
        let woken: Vec<_> =
            oldest.map(|it| (it, Some(message))).into_iter().chain(refused).collect();
        woken.iter().for_each(|(sleeper, message)| _ = sleeper.message.set(*message));
        woken.iter().for_each(|(sleeper, _)| step(|| sleeper.signal.send()));
    }
}
