//! The standard library's lock and condition variable, for the hand-written monitors.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, RwLockReadGuard, RwLockWriteGuard};

const POISONED: &str = "a panic ends the benchmark";

#[derive(Default)]
pub struct Lock<T>(Mutex<T>);

impl<T> Lock<T> {
    pub fn new(state: T) -> Self {
        Self(Mutex::new(state))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().expect(POISONED)
    }
}

pub struct RwLock<T>(std::sync::RwLock<T>);

impl<T> RwLock<T> {
    pub fn new(state: T) -> Self {
        Self(std::sync::RwLock::new(state))
    }

    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.0.read().expect(POISONED)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.0.write().expect(POISONED)
    }
}

/// A `Condvar` makes a system call on every notification, so this one counts its sleepers and
/// skips the call when there are none. Notifications follow the unlock, so that the woken thread
/// does not block again at once.
#[derive(Default)]
pub struct Condition {
    condvar: Condvar,
    /// Sleepers that nobody has undertaken to wake, changed only under the lock. A spurious
    /// wake-up leaves it too high, which costs one needless notification.
    sleepers: AtomicUsize,
}

impl Condition {
    pub fn wait_until<'a, T>(
        &self,
        mut state: MutexGuard<'a, T>,
        holds: impl Fn(&T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !holds(&state) {
            self.sleepers.store(self.sleepers.load(Relaxed) + 1, Relaxed);
            state = self.condvar.wait(state).expect(POISONED);
        }
        state
    }

    pub fn wake_one<T>(&self, state: MutexGuard<'_, T>) {
        Self::wake_one_of_each([Some(self)], state);
    }

    pub fn wake_one_of_each<T, const N: usize>(
        conditions: [Option<&Self>; N],
        state: MutexGuard<'_, T>,
    ) {
        let due = conditions.map(|condition| condition.filter(|it| it.claim(1)));
        drop(state);
        for condition in due.into_iter().flatten() {
            condition.condvar.notify_one();
        }
    }

    pub fn wake_all<T>(&self, state: MutexGuard<'_, T>) {
        let due = self.claim(usize::MAX);
        drop(state);
        if due {
            self.condvar.notify_all();
        }
    }

    /// Undertakes to wake up to `most` sleepers, and tells whether there is any.
    #[inline]
    fn claim(&self, most: usize) -> bool {
        let sleepers = self.sleepers.load(Relaxed);
        if sleepers > 0 {
            self.sleepers.store(sleepers.saturating_sub(most), Relaxed);
        }
        sleepers > 0
    }
}
