//! A bare `self`, `self: &Arc<Self>` and `self` by value.

use crate::support::{on_threads, panic_message, watchdog, woken_by};
use cortado::{Monitor, implicit_monitor};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

#[implicit_monitor]
struct Semaphore {
    free: usize,
    names: Vec<String>,
}

#[implicit_monitor]
impl Semaphore {
    fn new(free: usize) -> Self {
        Self { free, names: Vec::new() }
    }

    fn acquire(&mut self) -> Permit<'_> {
        waituntil!(self.free > 0);
        self.free -= 1;
        Permit(self)
    }

    fn acquire_owned(self: &Arc<Self>, name: &str) -> OwnedPermit {
        waituntil!(self.free > 0);
        self.free -= 1;
        self.names.push(name.to_owned());
        OwnedPermit(Arc::clone(self))
    }

    fn lend_to_thread(self: &Arc<Self>) -> JoinHandle<usize> {
        let handle = self.clone();
        let thread = thread::spawn(move || handle.free());
        self.free += 10;
        thread
    }

    fn release(&mut self) {
        self.free += 1;
    }

    fn free(&self) -> usize {
        self.free
    }

    fn into_names(mut self) -> Vec<String> {
        self.names.push(format!("{} free", self.free));
        self.names
    }
}

struct Permit<'a>(&'a Semaphore);

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.0.release();
    }
}

struct OwnedPermit(Arc<Semaphore>);

impl Drop for OwnedPermit {
    fn drop(&mut self) {
        self.0.release();
    }
}

#[test]
fn dropping_a_permit_wakes_a_waiter() {
    watchdog(|| {
        let semaphore = Semaphore::new(1);
        let first = semaphore.acquire();
        let second = woken_by(|| semaphore.acquire(), || drop(first));
        assert_eq!(semaphore.free(), 0);
        drop(second);
        assert_eq!(semaphore.free(), 1);
    });
}

#[test]
fn a_permit_dropped_by_unwinding_is_returned_and_does_not_poison() {
    watchdog(|| {
        let semaphore = Semaphore::new(1);
        let message = panic_message(|| {
            let _permit = semaphore.acquire();
            panic!("the work failed");
        });
        assert_eq!(message, "the work failed");
        assert!(!semaphore.is_poisoned());
        assert_eq!(semaphore.free(), 1);
    });
}

#[test]
fn an_arc_receiver_hands_out_owned_permits() {
    watchdog(|| {
        let semaphore = Arc::new(Semaphore::new(1));
        on_threads(3, |_| drop(semaphore.acquire_owned("worker")));
        let semaphore = Arc::into_inner(semaphore).expect("every permit is gone");
        assert_eq!(semaphore.into_names(), ["worker", "worker", "worker", "1 free"]);
    });
}

#[test]
fn a_thread_spawned_in_a_region_sees_the_whole_region() {
    watchdog(|| {
        for _ in 0..200 {
            let semaphore = Arc::new(Semaphore::new(0));
            assert_eq!(semaphore.lend_to_thread().join().unwrap(), 10);
        }
    });
}
