//! What the checkers' primitives promise to a user's model.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use cortado::implicit_monitor;

use crate::explore::{Panic, attempt, explore, let_them_sleep, spawn};

#[implicit_monitor(locking = "single")]
struct Door {
    open: bool,
}

#[implicit_monitor]
impl Door {
    const fn new(open: bool) -> Self {
        Self { open }
    }

    fn set(&mut self, open: bool, then: impl FnOnce()) {
        self.open = open;
        then();
    }

    fn wait_until(&self, deadline: Instant) -> bool {
        waituntil!(self.open, deadline = deadline)
    }

    fn wait_counting(&self, tested: impl Fn() -> bool) {
        waituntil!(tested() && self.open);
    }
}

#[test]
fn a_timeout_both_wins_and_loses_its_race() {
    static SEEN: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
    for delay in [|| {}, let_them_sleep] {
        explore(move || {
            let door = Arc::new(const { Door::new(false) });
            let opener = spawn(&door, move |door| {
                delay();
                door.set(true, || {});
            });
            let opened = door.wait_until(Instant::now() + Duration::from_secs(3600));
            SEEN[usize::from(opened)].store(true, Relaxed);
            opener.join();
        });
    }
    assert_eq!(SEEN.each_ref().map(|seen| seen.load(Relaxed)), [true; 2]);
}

#[test]
fn some_sleep_ends_for_no_reason() {
    static SEEN: AtomicBool = AtomicBool::new(false);
    explore(|| {
        let door = Arc::new(Door::new(false));
        let waiter = spawn(&door, |door| {
            let tests = std::cell::Cell::new(0);
            door.wait_counting(|| tests.replace(tests.get() + 1) < usize::MAX);
            tests.get()
        });
        let opener = spawn(&door, |door| {
            let_them_sleep();
            door.set(true, || {});
        });
        // One test on arrival, one after announcing, and one after the only signal.
        SEEN.fetch_or(waiter.join() > 3, Relaxed);
        opener.join();
    });
    assert!(SEEN.load(Relaxed));
}

#[test]
fn reentry_is_told_from_another_thread_being_inside() {
    explore(|| {
        let door = Arc::new(Door::new(false));
        let other = spawn(&door, |door| door.set(true, || {}));
        door.set(false, || {});
        other.join();
        assert_eq!(attempt(|| door.set(true, || door.set(false, || {}))), Err(Panic::Reentered));
    });
}
