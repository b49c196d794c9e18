//! parking_lot's queue of sleepers, for models.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::AtomicBool;
use super::checker::{Signal, thread_number};
use super::unwinding::step;

/// Time stands still in a model. Sleepers on every other thread count as overdue.
#[derive(Clone, Copy)]
pub(crate) struct Since;

impl Since {
    pub(crate) fn now() -> Self {
        Self
    }

    pub(crate) fn is_overdue(self) -> bool {
        false
    }
}

struct Sleeper {
    signal: Signal,
    is_overdue: bool,
    message: Arc<OnceLock<u8>>,
}

pub(crate) struct Parking {
    /// The queue's own lock, and those who wait for it.
    is_locked: AtomicBool,
    blocked: Mutex<Vec<Signal>>,
    sleepers: Mutex<VecDeque<Sleeper>>,
}

impl Parking {
    pub(crate) const fn new() -> Self {
        Self {
            is_locked: AtomicBool::new(false),
            blocked: Mutex::new(Vec::new()),
            sleepers: Mutex::new(VecDeque::new()),
        }
    }

    /// A checker switches threads before a step and not after it, so no release falls between the
    /// failed attempt and the entry in `blocked`.
    fn locked<T>(&self, action: impl FnOnce() -> T) -> T {
        while self.is_locked.swap(true, Acquire) {
            let signal = Signal::new();
            self.blocked.lock().push(signal.clone());
            step(|| signal.wait());
        }
        let result = action();
        self.is_locked.swap(false, Release);
        let blocked = mem::take(&mut *self.blocked.lock());
        blocked.iter().for_each(|signal| step(|| signal.send()));
        result
    }

    pub(crate) fn park(&self, _: Since, still_wanted: impl FnOnce() -> bool) -> Option<u8> {
        let (signal, message) = (Signal::new(), Arc::new(OnceLock::new()));
        let me = Sleeper {
            signal: signal.clone(),
            is_overdue: thread_number() % 2 == 1,
            message: Arc::clone(&message),
        };
        self.locked(|| still_wanted().then(|| self.sleepers.lock().push_back(me)))?;
        while message.get().is_none() {
            step(|| signal.wait());
        }
        // Waking orders what the waker did before what the sleeper does.
        self.locked(|| message.get().copied())
    }

    pub(crate) fn unpark_oldest(
        &self,
        hand_over: impl Fn() -> bool,
        finish: impl FnOnce(bool, bool) -> u8,
    ) {
        let woken = self.locked(|| {
            let is_overdue = self.sleepers.lock().front().is_some_and(|it| it.is_overdue);
            if is_overdue && !hand_over() {
                return None;
            }
            let oldest = self.sleepers.lock().pop_front();
            let has_more = !self.sleepers.lock().is_empty();
            let message = finish(is_overdue, has_more);
            oldest.inspect(|it| _ = it.message.set(message))
        });
        woken.iter().for_each(|sleeper| step(|| sleeper.signal.send()));
    }
}
