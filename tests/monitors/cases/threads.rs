//! Ways to arrange threads around a monitor and to check what they saw.

#![allow(dead_code, reason = "each test crate uses a part")]

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

/// Runs `body` on `count` threads, and returns their results in order of index.
pub fn on_threads<R: Send>(count: usize, body: impl Fn(usize) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let body = &body;
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || body(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Runs `wait` on `count` threads, and checks that none returns until `release` runs.
pub fn held_until<R: Send>(
    count: usize,
    wait: impl Fn(usize) -> R + Sync,
    release: impl FnOnce(),
) -> Vec<R> {
    let returned = AtomicUsize::new(0);
    thread::scope(|scope| {
        let waiters = scope.spawn(|| {
            on_threads(count, |index| {
                let result = wait(index);
                returned.fetch_add(1, SeqCst);
                result
            })
        });
        // Long enough for the waiters to fall asleep, as a rule. No assertion needs them to.
        thread::sleep(Duration::from_millis(10));
        let early = returned.load(SeqCst);
        release();
        assert_eq!(early, 0, "waiters returned while their guard was false");
        waiters.join().unwrap()
    })
}

pub fn spin_until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::yield_now();
    }
}

/// Passes items from three producers to three consumers. Each must arrive exactly once, and
/// each consumer must see a producer's items in the order they were put.
pub fn check_fifo_transfer(put: impl Fn(usize) + Sync, take: impl Fn() -> usize + Sync) {
    const PAIRS: usize = 3;
    const EACH: usize = 400;
    let seen = on_threads(2 * PAIRS, |index| {
        if index < PAIRS {
            (index * EACH..(index + 1) * EACH).for_each(&put);
            Vec::new()
        } else {
            (0..EACH).map(|_| take()).collect()
        }
    });
    for items in &seen {
        for producer in 0..PAIRS {
            assert!(items.iter().filter(|&item| item / EACH == producer).is_sorted());
        }
    }
    assert_eq!(sorted(seen.concat()), Vec::from_iter(0..PAIRS * EACH));
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// Counts the threads inside a section.
#[derive(Default)]
pub struct Occupancy {
    now: AtomicUsize,
    peak: AtomicUsize,
}

impl Occupancy {
    /// Stays inside across a yield, so that others get the chance to intrude.
    pub fn visit(&self) {
        self.peak.fetch_max(self.now.fetch_add(1, SeqCst) + 1, SeqCst);
        thread::yield_now();
        self.now.fetch_sub(1, SeqCst);
    }

    pub fn now(&self) -> usize {
        self.now.load(SeqCst)
    }

    pub fn peak(&self) -> usize {
        self.peak.load(SeqCst)
    }
}
