//! A queue of sleepers that uses all the freedom of the native one's contract: a sleep may end for
//! no reason, time may run out at any moment, and waking one may wake any.

use std::mem;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::Mutex;

use super::checker::{Bell, choose, linger};
use super::unwinding::step;
use super::{RawLock, clock};
use crate::primitive::Choice;

struct Sleeper {
    token: usize,
    message: OnceLock<usize>,
    /// A sleeper with a deadline has none: it stays for as long as the schedule lets it.
    bell: Option<Bell>,
}

pub(crate) struct Parking {
    lock: RawLock,
    /// Oldest first. Used only under `lock`.
    sleepers: Mutex<Vec<Arc<Sleeper>>>,
}

impl Parking {
    pub(crate) const fn new() -> Self {
        Self { lock: RawLock::new(), sleepers: Mutex::new(Vec::new()) }
    }

    pub(crate) fn park(
        &self,
        token: usize,
        still_wanted: impl FnOnce() -> bool,
        deadline: Option<Instant>,
    ) -> Option<usize> {
        let bell = deadline.is_none().then(Bell::new);
        let me = Arc::new(Sleeper { token, message: OnceLock::new(), bell });
        self.lock.with(|| still_wanted().then(|| self.sleepers.lock().push(Arc::clone(&me))))?;
        step(|| me.bell.as_ref().map_or_else(linger, Bell::wait));
        let message = self.lock.with(|| {
            self.sleepers.lock().retain(|sleeper| !Arc::ptr_eq(sleeper, &me));
            me.message.get().copied()
        });
        // Time may also run out for a sleeper that was woken.
        if let Some(deadline) = deadline
            && (message.is_none() || choose(2) == 1)
        {
            clock::reach(deadline);
        }
        message
    }

    pub(crate) fn unpark_one(&self, finish: impl FnOnce(bool) -> usize) {
        let pick = |sleepers: &mut Vec<_>| match sleepers.len() {
            0 => Vec::new(),
            count => vec![sleepers.remove(choose(count))],
        };
        self.wake(pick, finish);
    }

    pub(crate) fn unpark(
        &self,
        mut choose: impl FnMut(usize) -> Choice,
        finish: impl FnOnce(bool) -> usize,
    ) {
        let mut choice = Choice::Skip;
        let is_woken = |sleeper: &mut Arc<Sleeper>| {
            if choice != Choice::Stop {
                choice = choose(sleeper.token);
            }
            choice == Choice::Wake
        };
        self.wake(|sleepers| sleepers.extract_if(.., is_woken).collect(), finish);
    }

    /// Wakes those whom `pick` takes out of the queue.
    fn wake(
        &self,
        pick: impl FnOnce(&mut Vec<Arc<Sleeper>>) -> Vec<Arc<Sleeper>>,
        finish: impl FnOnce(bool) -> usize,
    ) {
        self.lock.with(|| {
            let mut sleepers = mem::take(&mut *self.sleepers.lock());
            let woken = pick(&mut sleepers);
            let message = finish(!sleepers.is_empty());
            *self.sleepers.lock() = sleepers;
            for sleeper in woken {
                sleeper.message.set(message).expect("a sleeper leaves the queue when woken");
                if let Some(bell) = &sleeper.bell {
                    step(|| bell.ring());
                }
            }
        });
    }
}
