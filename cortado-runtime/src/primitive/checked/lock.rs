//! A lock for models. The checkers' own mutexes have no `unlock`, and they poison.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use parking_lot::Mutex;

use super::AtomicBool;
use super::checker::thread::{self, Thread};
use super::unwinding::step;

pub(crate) struct RawLock {
    held: AtomicBool,
    blocked: Mutex<Vec<Thread>>,
}

impl RawLock {
    pub(crate) const fn new() -> Self {
        Self { held: AtomicBool::new(false), blocked: Mutex::new(Vec::new()) }
    }

    pub(crate) fn try_lock(&self) -> bool {
        self.held.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }

    pub(crate) fn seems_free(&self) -> bool {
        true
    }

    pub(crate) fn lock(&self) {
        // A checker switches threads before a step and not after it, so no `unlock` falls between
        // the failed attempt and the entry in `blocked`.
        while !self.try_lock() {
            let me = thread::current();
            self.blocked.lock().push(me.clone());
            step(thread::park);
            self.blocked.lock().retain(|thread| thread.id() != me.id());
        }
    }

    /// # Safety
    /// This thread holds the lock.
    pub(crate) unsafe fn unlock(&self) {
        self.held.store(false, Release);
        let blocked = mem::take(&mut *self.blocked.lock());
        for thread in blocked {
            step(|| thread.unpark());
        }
    }
}
