//! `fair` and `fair = name`.

use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use cortado::{Monitor, implicit_monitor};

use crate::support::{eventually, on_threads, panic_message, watchdog};

const HOUR: Duration = Duration::from_secs(3600);

#[implicit_monitor]
#[derive(Default)]
struct Counter {
    stock: u32,
    arrived: u32,
    served: Vec<u32>,
}

#[implicit_monitor]
impl Counter {
    pub fn buy(&mut self, amount: u32, patience: Option<Duration>) -> bool {
        let number = self.arrived;
        self.arrived += 1;
        if !waituntil!(self.stock / amount > 0, timeout = patience, fair) {
            return false;
        }
        self.stock -= amount;
        self.served.push(number);
        true
    }

    pub fn restock(&mut self, amount: u32) {
        self.stock += amount;
    }

    pub fn break_down(&mut self) {
        self.stock = 0;
        panic!("broken");
    }

    pub fn arrived(&self) -> u32 {
        self.arrived
    }

    pub fn served(&self) -> Vec<u32> {
        self.served.clone()
    }
}

impl Counter {
    /// Returns once the buyer is in line.
    fn queue<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        amount: u32,
        patience: Option<Duration>,
    ) -> ScopedJoinHandle<'s, bool> {
        let before = self.arrived();
        let buyer = scope.spawn(move || self.buy(amount, patience));
        eventually(|| self.arrived() > before);
        buyer
    }
}

#[test]
fn callers_pass_in_the_order_of_their_earlier_regions() {
    watchdog(|| {
        let counter = Counter::default();
        on_threads(9, |thread| {
            for _ in 0..200 {
                if thread == 0 { counter.restock(8) } else { assert!(counter.buy(1, None)) }
            }
        });
        assert_eq!(counter.served(), Vec::from_iter(0..1600));
    });
}

#[test]
fn nobody_passes_the_first_in_line() {
    watchdog(|| {
        let counter = Counter::default();
        thread::scope(|scope| {
            counter.queue(scope, 5, None);
            counter.queue(scope, 1, Some(HOUR));
            counter.restock(2);
            assert!(!counter.buy(1, Some(Duration::ZERO)), "a newcomer passed");
            assert!(!counter.buy(1, Some(Duration::from_millis(20))));
            assert_eq!(counter.served(), []);
            counter.restock(4);
        });
        assert_eq!(counter.served(), [0, 1]);
    });
}

#[test]
fn the_next_is_tried_when_the_first_gives_up() {
    watchdog(|| {
        let counter = Counter::default();
        counter.restock(2);
        thread::scope(|scope| {
            let greedy = counter.queue(scope, 5, Some(Duration::from_millis(30)));
            let modest = counter.queue(scope, 1, None);
            assert_eq!([greedy, modest].map(|it| it.join().unwrap()), [false, true]);
        });
        assert!(counter.buy(1, Some(Duration::ZERO)), "the line is empty again");
    });
}

#[test]
fn the_next_is_tried_when_a_guard_panics() {
    watchdog(|| {
        let counter = Counter::default();
        thread::scope(|scope| {
            let buyers = [1, 0, 1].map(|amount| counter.queue(scope, amount, None));
            counter.restock(2);
            assert_eq!(buyers.map(|it| it.join().ok()), [Some(true), None, Some(true)]);
        });
        assert!(!counter.is_poisoned());
    });
}

#[test]
fn poison_reaches_the_whole_line() {
    watchdog(|| {
        let counter = Counter::default();
        thread::scope(|scope| {
            let buyers = [1; 4].map(|amount| counter.queue(scope, amount, None));
            assert_eq!(panic_message(|| counter.break_down()), "broken");
            assert_eq!(buyers.map(|it| it.join().is_err()), [true; 4]);
        });
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Room {
    readers: u32,
    is_written: bool,
    knocks: u32,
}

#[implicit_monitor]
impl Room {
    pub fn read(&mut self, patience: Duration) -> bool {
        self.knocks += 1;
        let may_enter = waituntil!(!self.is_written, fair = door, timeout = patience);
        self.readers += u32::from(may_enter);
        may_enter
    }

    pub fn peek(&self) -> bool {
        waituntil!(!self.is_written, fair = window, timeout = Duration::ZERO)
    }

    pub fn write(&mut self) {
        self.knocks += 1;
        waituntil!(!self.is_written && self.readers == 0, fair = door);
        self.is_written = true;
    }

    pub fn leave(&mut self) {
        self.readers = self.readers.saturating_sub(1);
        self.is_written = false;
    }

    pub fn knocks(&self) -> u32 {
        self.knocks
    }
}

#[test]
fn waits_that_name_one_line_share_it_and_no_other() {
    watchdog(|| {
        let room = Room::default();
        assert!(room.read(HOUR));
        thread::scope(|scope| {
            scope.spawn(|| room.write());
            eventually(|| room.knocks() == 2);
            // The count may be seen just before the writer takes its place, but this call follows it.
            assert!(!room.read(Duration::ZERO), "a reader passed a waiting writer");
            assert!(room.peek());
            room.leave();
        });
        assert!(!room.peek());
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Turnstile {
    passes: u32,
}

#[implicit_monitor]
impl Turnstile {
    fn pass(&mut self) {
        waituntil!(self.passes < u32::MAX, fair);
        self.passes += 1;
    }

    pub fn circle(&mut self, rounds: u32) -> u32 {
        for _ in 0..rounds {
            self.pass();
        }
        self.passes
    }
}

#[test]
fn a_thread_can_join_the_line_that_it_has_just_passed() {
    watchdog(|| {
        let turnstile = Turnstile::default();
        assert_eq!(on_threads(4, |_| turnstile.circle(500)).into_iter().max(), Some(2000));
    });
}
