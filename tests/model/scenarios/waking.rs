//! The wait queue and the atomic word, through the smallest monitors that use each path.

use std::sync::Arc;
use std::time::Duration;

use cortado::{Monitor, implicit_monitor};

use crate::explore::{Witness, explore, join_all, spawn};
use crate::monitors::latch::Latch;
use crate::monitors::round_robin::RoundRobin;

/// One word, whose signals wake one waiter.
#[implicit_monitor]
#[derive(Default)]
struct Permits {
    free: u64,
}

#[implicit_monitor]
impl Permits {
    fn acquire(&mut self) {
        waituntil!(self.free > 0);
        self.free -= 1;
    }

    fn acquire_within(&mut self, patience: Duration) -> bool {
        if !waituntil!(self.free > 0, timeout = patience) {
            return false;
        }
        self.free -= 1;
        true
    }

    fn release(&mut self) {
        self.free += 1;
    }

    fn free(&self) -> u64 {
        self.free
    }
}

/// Waiters with keys, of which one signal may free any number.
#[implicit_monitor]
#[derive(Default)]
struct Level {
    level: u64,
}

#[implicit_monitor]
impl Level {
    fn set(&mut self, level: u64) {
        self.level = level;
    }

    fn wait_for(&self, level: u64) {
        waituntil!(self.level >= level);
    }
}

/// A word that is raised by one instruction, since the guard keeps it from overflowing.
#[implicit_monitor]
struct Tokens {
    count: u64,
    raisers: Vec<()>,
}

#[implicit_monitor]
impl Tokens {
    fn new(count: u64) -> Self {
        Self { count, raisers: Vec::new() }
    }

    fn raise(&mut self) {
        waituntil!(self.count < 9);
        self.raisers.push(());
        self.count += 1;
    }

    fn count(&self) -> u64 {
        self.count
    }
}

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn the_protocols_under_test_take_no_lock() {
    assert_eq!([Latch::PROTOCOL, Permits::PROTOCOL, Level::PROTOCOL].map(|it| it.locks()), [0; 3]);
}

#[test]
fn a_store_wakes_all_and_publishes_earlier_writes() {
    explore(|| {
        let shared = Arc::new((Latch::new(), Witness::default()));
        let waiters = [(); 2].map(|()| {
            spawn(&shared, |(latch, data)| {
                latch.wait();
                data.get()
            })
        });
        shared.1.add(7);
        shared.0.open();
        assert_eq!(join_all(waiters), [7, 7]);
    });
}

#[test]
fn additions_to_two_words_have_one_order() {
    explore(|| {
        let words = Arc::new([Tokens::new(5), Tokens::new(5)]);
        let raise_and_look = |words: &[Tokens; 2], mine: usize| {
            words[mine].raise();
            words[1 - mine].count()
        };
        let other = spawn(&words, move |words| raise_and_look(words, 1));
        let seen = (raise_and_look(&words, 0), other.join());
        assert!(matches!(seen, (5, 6) | (6, 5) | (6, 6)), "{seen:?}");
    });
}

#[test]
fn the_baton_carries_a_second_release_to_a_second_sleeper() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let waiters = [(); 2].map(|()| spawn(&permits, Permits::acquire));
        let releaser = spawn(&permits, |permits| (0..2).for_each(|_| permits.release()));
        join_all(waiters);
        releaser.join();
        assert_eq!(permits.free(), 0);
    });
}

#[test]
fn a_waiter_that_loses_its_permit_is_woken_again() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let borrow = |permits: &Permits| {
            permits.acquire();
            permits.release();
        };
        let waiter = spawn(&permits, borrow);
        permits.release();
        borrow(&permits);
        waiter.join();
        assert_eq!(permits.free(), 1);
    });
}

#[test]
fn a_waiter_that_times_out_takes_no_wake_up_with_it() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let patient = spawn(&permits, Permits::acquire);
        let hasty = spawn(&permits, |permits| {
            if permits.acquire_within(HOUR) {
                permits.release();
            }
        });
        permits.release();
        join_all([patient, hasty]);
        assert_eq!(permits.free(), 0);
    });
}

#[test]
fn a_timed_wait_says_whether_it_took_the_permit() {
    for patience in [Duration::ZERO, HOUR, Duration::MAX] {
        explore(move || {
            let permits = Arc::new(Permits::default());
            let releaser = spawn(&permits, Permits::release);
            let took = permits.acquire_within(patience);
            releaser.join();
            assert_eq!(permits.free(), u64::from(!took));
            assert!(took || patience != Duration::MAX);
        });
    }
}

#[test]
fn a_keyed_signal_leaves_the_others_reachable() {
    explore(|| {
        let shared = Arc::new((RoundRobin::new(3), Witness::default()));
        let play = |(turns, played): &(RoundRobin, Witness), me| {
            turns.wait_for_turn(me);
            assert_eq!(played.add(1), me);
            turns.pass();
        };
        let players = [2, 1].map(|me| spawn(&shared, move |shared| play(shared, me)));
        play(&shared, 0);
        join_all(players);
    });
}

#[test]
fn a_keyed_signal_wakes_everyone_whose_guard_holds() {
    explore(|| {
        let shared = Arc::new((Level::default(), Witness::default()));
        let waiters = [1, 2].map(|wanted| {
            spawn(&shared, move |(level, data)| {
                level.wait_for(wanted);
                data.get()
            })
        });
        shared.1.add(7);
        shared.0.set(2);
        assert_eq!(join_all(waiters), [7, 7]);
    });
}

/// Long lists of sleepers. loom has too few threads.
#[cfg(cortado_shuttle)]
mod crowds {
    use super::*;
    use crate::explore::let_them_sleep;

    #[test]
    fn a_signal_reaches_the_last_of_many() {
        explore(|| {
            let latch = Arc::new(Latch::new());
            let waiters = [(); 18].map(|()| spawn(&latch, Latch::wait));
            let_them_sleep();
            latch.open();
            assert_eq!(join_all(waiters).len(), 18);
        });
    }

    #[test]
    fn a_keyed_signal_reaches_many_past_those_who_stay() {
        explore(|| {
            let level = Arc::new(Level::default());
            let wait_for = |wanted| spawn(&level, move |level| level.wait_for(wanted));
            let (late, early) = ([2; 2].map(wait_for), [1; 10].map(wait_for));
            let_them_sleep();
            level.set(1);
            assert_eq!(join_all(early).len(), 10);
            level.set(2);
            join_all(late);
        });
    }
}
