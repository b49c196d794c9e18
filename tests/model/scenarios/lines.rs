//! The lock's own sleepers, fair lines, and sleepers that signallers test one by one.

use std::sync::Arc;
use std::time::Duration;

use cortado::{Monitor, implicit_monitor};

use crate::explore::{Panic, attempt, explore, join_all, spawn};

const HOUR: Duration = Duration::from_secs(3600);

#[implicit_monitor]
#[derive(Default)]
struct Log {
    entries: Vec<u8>,
}

#[implicit_monitor]
impl Log {
    fn write(&mut self, entry: u8) -> usize {
        self.entries.push(entry);
        self.entries.len()
    }

    fn claim(&mut self, entry: u8) {
        waituntil!(self.entries.contains(&entry));
        self.entries.retain(|it| *it != entry);
    }

    fn take_one_of(&mut self, wanted: &[u8], patience: Option<Duration>) -> Option<u8> {
        waituntil!(self.entries.last().is_some_and(|it| *it >= wanted[0]), timeout = patience);
        self.entries.pop()
    }
}

#[test]
fn a_lock_is_released_or_handed_to_each_of_its_sleepers() {
    explore(|| {
        let log = Arc::new(Log::default());
        let writers = [1, 2].map(|entry| spawn(&log, move |log| log.write(entry)));
        log.write(0);
        log.write(0);
        join_all(writers);
        assert_eq!(log.write(0), 5);
    });
}

#[test]
fn a_signaller_runs_each_sleepers_guard() {
    assert!(Log::PROTOCOL.to_string().contains("for whose own values"), "{}", Log::PROTOCOL);
    explore(|| {
        let log = Arc::new(Log::default());
        let waiters = [1, 2].map(|entry| spawn(&log, move |log| log.claim(entry)));
        log.write(2);
        log.write(1);
        join_all(waiters);
        assert_eq!(log.write(0), 1);
    });
}

#[test]
fn a_guard_that_times_out_takes_no_wake_up_with_it() {
    explore(|| {
        let log = Arc::new(Log::default());
        let patient = spawn(&log, |log| log.take_one_of(&[1], None));
        let hasty = spawn(&log, |log| log.take_one_of(&[1], Some(HOUR)).map(|it| log.write(it)));
        log.write(1);
        hasty.join();
        assert_eq!(patient.join(), Some(1));
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Stock {
    free: u8,
    level: u8,
}

#[implicit_monitor]
impl Stock {
    fn take(&mut self, amount: u8, level: u8) {
        waituntil!(self.free >= amount && self.level >= level);
        self.free -= amount;
    }

    fn set(&mut self, free: u8, level: u8) {
        self.free += free;
        self.level = level;
    }

    fn lower(&mut self) {
        self.level = 0;
    }
}

#[test]
fn a_woken_waiter_passes_the_baton_to_another_guard() {
    explore(|| {
        let stock = Arc::new(Stock::default());
        let waiters = [1, 2].map(|amount| spawn(&stock, move |stock| stock.take(amount, 0)));
        stock.set(3, 0);
        assert_eq!(join_all(waiters).len(), 2);
    });
}

#[test]
fn it_does_so_too_if_its_own_guard_has_turned_false() {
    explore(|| {
        let stock = Arc::new(Stock::default());
        let [choosy, easy] = [1, 0].map(|level| spawn(&stock, move |stock| stock.take(1, level)));
        stock.set(2, 1);
        stock.lower();
        easy.join();
        stock.set(0, 1);
        choosy.join();
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Desk {
    is_open: bool,
    arrived: u8,
    served: Vec<u8>,
}

#[implicit_monitor]
impl Desk {
    fn visit(&mut self, patience: Option<Duration>, panics_at: u8) -> bool {
        assert!(panics_at != 1, "injected panic");
        let number = self.arrived;
        self.arrived += 1;
        if !waituntil!(self.is_open, fair, timeout = patience) {
            return false;
        }
        assert!(panics_at != 2, "injected panic");
        self.served.push(number);
        assert!(panics_at != 3, "injected panic");
        true
    }

    fn open(&mut self) {
        self.is_open = true;
    }

    fn served(&self) -> Vec<u8> {
        self.served.clone()
    }
}

#[test]
fn a_line_is_served_in_order_whoever_gives_up() {
    for patience in [None, Some(HOUR)] {
        explore(move || {
            let desk = Arc::new(Desk::default());
            let visitors = [patience, None].map(|it| spawn(&desk, move |desk| desk.visit(it, 0)));
            desk.open();
            assert!(desk.visit(None, 0));
            let (passes, served) = (join_all(visitors), desk.served());
            assert!(served.is_sorted() && served.len() == 2 + usize::from(passes[0]), "{served:?}");
        });
    }
}

#[test]
fn a_panic_passes_the_turn_on() {
    for at in 1..=3 {
        explore(move || {
            let desk = Arc::new(Desk::default());
            let [failing, sound] = [at, 0].map(|at| spawn(&desk, move |desk| desk.visit(None, at)));
            desk.open();
            assert_eq!(failing.outcome(), Err(Panic::Injected));
            let outcome = sound.outcome();
            assert!(outcome == Ok(true) || at == 3 && outcome == Err(Panic::Poisoned));
            assert_eq!(attempt(|| desk.visit(None, 0)).is_err(), at == 3);
        });
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Turnstile {
    passes: u64,
}

#[implicit_monitor]
impl Turnstile {
    fn pass(&mut self) -> u64 {
        waituntil!(self.passes < 9, fair);
        self.passes += 1;
        self.passes
    }
}

#[test]
fn a_line_needs_no_lock() {
    assert_eq!(Turnstile::PROTOCOL.locks(), 0);
    explore(|| {
        let turnstile = Arc::new(Turnstile::default());
        let others = [(); 2].map(|()| spawn(&turnstile, Turnstile::pass));
        assert_eq!(turnstile.pass() + join_all(others).iter().sum::<u64>(), 6);
    });
}
