//! A panic at each point of an operation, in both `on_panic` modes.

use std::sync::Arc;

use cortado::{Monitor, implicit_monitor};

use crate::explore::{Panic, attempt, explore, spawn};

/// A point that no operation has.
const NOWHERE: u8 = u8::MAX;

/// Monitors whose operations panic at the point that `at` names. A ring that can panic at `$last`,
/// after it has changed its count, cannot keep two locks.
macro_rules! fused_monitors {
    ($mode:ident: $option:literal $(, $last:literal)?) => {
        #[allow(dead_code, reason = "each mode's scenarios use a part")]
        mod $mode {
            use super::implicit_monitor;

            #[implicit_monitor(on_panic = $option)]
            pub struct Ring {
                slots: Vec<Option<u8>>,
                first: usize,
                last: usize,
                count: usize,
            }

            #[implicit_monitor]
            impl Ring {
                pub fn new(capacity: usize) -> Self {
                    Self { slots: vec![None; capacity], first: 0, last: 0, count: 0 }
                }

                pub fn put(&mut self, item: u8, at: u8) {
                    assert!(at != 0, "injected panic");
                    waituntil!(self.count < self.slots.len());
                    assert!(at != 1, "injected panic");
                    self.slots[self.last] = Some(item);
                    assert!(at != 2, "injected panic");
                    self.last = (self.last + 1) % self.slots.len();
                    assert!(at != 3, "injected panic");
                    self.count += 1;
                    $(assert!(at != $last, "injected panic");)?
                }

                pub fn take(&mut self, at: u8) -> Option<u8> {
                    assert!(at != 0, "injected panic");
                    waituntil!(self.count > 0);
                    assert!(at != 1, "injected panic");
                    let item = self.slots[self.first].take();
                    assert!(at != 2, "injected panic");
                    self.first = (self.first + 1) % self.slots.len();
                    assert!(at != 3, "injected panic");
                    self.count -= 1;
                    $(assert!(at != $last, "injected panic");)?
                    item
                }
            }

            /// Two fields in one word, where an addition may overflow.
            #[implicit_monitor(on_panic = $option)]
            #[derive(Default)]
            pub struct Tally {
                left: u32,
                right: u32,
            }

            #[implicit_monitor]
            impl Tally {
                pub fn add(&mut self, left: u32, right: u32) {
                    self.left += left;
                    self.right += right;
                }

                pub fn once_left_is(&self, least: u32) -> (u32, u32) {
                    waituntil!(self.left >= least);
                    (self.left, self.right)
                }
            }

            /// Two fields that change together.
            #[implicit_monitor(on_panic = $option)]
            #[derive(Default)]
            pub struct Pair {
                left: u32,
                right: u32,
            }

            #[implicit_monitor]
            impl Pair {
                pub fn step(&mut self, at: u8) {
                    assert!(at != 0, "injected panic");
                    self.left += 1;
                    assert!(at != 1, "injected panic");
                    self.right += 1;
                    assert!(at != 2, "injected panic");
                }

                pub fn first_moved(&self) -> (u32, u32) {
                    waituntil!(self.left > 0);
                    (self.left, self.right)
                }
            }

            /// A collection under a lock, and a count, read without it, that a push raises twice.
            #[implicit_monitor(on_panic = $option)]
            #[derive(Default)]
            pub struct Stack {
                items: Vec<u8>,
                steps: u64,
            }

            #[implicit_monitor]
            impl Stack {
                pub fn push(&mut self, item: u8, at: u8) {
                    self.steps += 1;
                    assert!(at != 0, "injected panic");
                    self.items.push(item);
                    self.steps += 1;
                    assert!(at != 1, "injected panic");
                }

                pub fn pop(&mut self, at: u8) -> Option<u8> {
                    waituntil!(!self.items.is_empty());
                    assert!(at != 0, "injected panic");
                    self.items.pop()
                }

                pub fn steps(&self) -> u64 {
                    self.steps
                }
            }
        }
    };
}
fused_monitors!(poison: "poison", 4);
fused_monitors!(parallel: "poison");
fused_monitors!(carry_on: "continue", 4);

#[test]
fn the_protocols_under_test_include_two_locks_and_none() {
    assert!(
        parallel::Ring::PROTOCOL.run_in_parallel("put", "take"),
        "{}",
        parallel::Ring::PROTOCOL
    );
    assert_eq!(poison::Tally::PROTOCOL.locks(), 0);
}

macro_rules! poisoning_ring {
    ($name:ident: $ring:ty, $points:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn a_put_that_panics_after_a_write_poisons_the_consumer() {
                for at in $points {
                    explore(move || {
                        let ring = Arc::new(<$ring>::new(2));
                        let consumer = spawn(&ring, |ring| ring.take(NOWHERE));
                        assert_eq!(attempt(|| ring.put(1, at)), Err(Panic::Injected));
                        let outcomes = (attempt(|| ring.put(2, NOWHERE)), consumer.outcome());
                        match at {
                            0 | 1 => assert_eq!(outcomes, (Ok(()), Ok(Some(2)))),
                            _ => assert_eq!(outcomes, (Err(Panic::Poisoned), Err(Panic::Poisoned))),
                        }
                        assert_eq!(ring.is_poisoned(), at >= 2);
                    });
                }
            }

            #[test]
            fn a_take_that_panics_after_a_write_poisons_the_producer() {
                for at in $points {
                    explore(move || {
                        let ring = Arc::new(<$ring>::new(1));
                        ring.put(1, NOWHERE);
                        let producer = spawn(&ring, |ring| ring.put(2, NOWHERE));
                        assert_eq!(attempt(|| ring.take(at)), Err(Panic::Injected));
                        let outcomes = (attempt(|| ring.take(NOWHERE)), producer.outcome());
                        match at {
                            0 | 1 => assert_eq!(outcomes, (Ok(Some(1)), Ok(()))),
                            _ => assert_eq!(outcomes, (Err(Panic::Poisoned), Err(Panic::Poisoned))),
                        }
                    });
                }
            }
        }
    };
}
poisoning_ring!(one_lock: poison::Ring, 0..=4);
poisoning_ring!(two_locks: parallel::Ring, 0..=3);

#[test]
fn a_put_that_panics_leaves_exactly_its_writes_under_continue() {
    for (at, taken) in [(0, 2), (1, 2), (2, 2), (3, 1), (4, 1)] {
        explore(move || {
            let ring = Arc::new(carry_on::Ring::new(2));
            let consumer = spawn(&ring, |ring| ring.take(NOWHERE));
            assert_eq!(attempt(|| ring.put(1, at)), Err(Panic::Injected));
            if at != 4 {
                ring.put(2, NOWHERE);
            }
            assert_eq!(consumer.join(), Some(taken));
            assert!(!ring.is_poisoned());
        });
    }
}

#[test]
fn a_take_that_panics_leaves_exactly_its_writes_under_continue() {
    for (at, taken) in [(0, Some(1)), (1, Some(1)), (2, None), (3, None), (4, Some(2))] {
        explore(move || {
            let ring = Arc::new(carry_on::Ring::new(1));
            ring.put(1, NOWHERE);
            let producer = spawn(&ring, |ring| ring.put(2, NOWHERE));
            assert_eq!(attempt(|| ring.take(at)), Err(Panic::Injected));
            assert_eq!(ring.take(NOWHERE), taken);
            producer.join();
        });
    }
}

#[test]
fn nobody_sees_half_of_a_step_that_poisons() {
    for at in 0..=2 {
        explore(move || {
            let pair = Arc::new(poison::Pair::default());
            let waiter = spawn(&pair, poison::Pair::first_moved);
            assert_eq!(attempt(|| pair.step(at)), Err(Panic::Injected));
            if at == 0 {
                pair.step(NOWHERE);
            }
            assert_eq!(waiter.outcome(), if at == 0 { Ok((1, 1)) } else { Err(Panic::Poisoned) });
        });
    }
}

#[test]
fn half_of_a_step_stays_and_signals_under_continue() {
    for (at, seen) in [(0, (1, 1)), (1, (1, 0)), (2, (1, 1))] {
        explore(move || {
            let pair = Arc::new(carry_on::Pair::default());
            let waiter = spawn(&pair, carry_on::Pair::first_moved);
            assert_eq!(attempt(|| pair.step(at)), Err(Panic::Injected));
            if at == 0 {
                pair.step(NOWHERE);
            }
            assert_eq!(waiter.join(), seen);
        });
    }
}

#[test]
fn poison_is_set_before_the_lock_is_released() {
    for at in 0..=1 {
        explore(move || {
            let stack = Arc::new(poison::Stack::default());
            let consumer = spawn(&stack, |stack| stack.pop(NOWHERE));
            assert_eq!(attempt(|| stack.push(1, at)), Err(Panic::Injected));
            assert_eq!(consumer.outcome(), Err(Panic::Poisoned));
        });
    }
}

#[test]
fn a_private_count_is_published_by_a_panic_under_continue() {
    for at in 0..=1 {
        explore(move || {
            let stack = Arc::new(carry_on::Stack::default());
            let other = spawn(&stack, |stack| stack.push(2, NOWHERE));
            assert_eq!(attempt(|| stack.push(1, at)), Err(Panic::Injected));
            other.join();
            assert_eq!(stack.steps(), 3 + u64::from(at));
        });
    }
}

#[test]
fn a_woken_waiter_that_panics_passes_the_baton_on() {
    explore(|| {
        let stack = Arc::new(poison::Stack::default());
        let [failing, sound] = [0, NOWHERE].map(|at| spawn(&stack, move |stack| stack.pop(at)));
        let producer = spawn(&stack, |stack| stack.push(1, NOWHERE));
        assert_eq!(sound.join(), Some(1));
        stack.push(2, NOWHERE);
        assert_eq!(failing.outcome(), Err(Panic::Injected));
        producer.join();
        assert!(!stack.is_poisoned());
    });
}

#[test]
fn only_a_thread_that_is_unwinding_skips_a_poisoned_call() {
    struct Permit<'p>(&'p poison::Pair);

    impl Drop for Permit<'_> {
        fn drop(&mut self) {
            self.0.step(NOWHERE);
        }
    }

    explore(|| {
        let pair = Arc::new(poison::Pair::default());
        let bystander = spawn(&pair, |pair| {
            let was_poisoned = pair.is_poisoned();
            (was_poisoned, attempt(|| pair.step(NOWHERE)))
        });
        let failure = attempt(|| {
            let _permit = Permit(&pair);
            pair.step(1);
        });
        assert_eq!(failure, Err(Panic::Injected));
        assert_ne!(bystander.join(), (true, Ok(())), "a call on a poisoned monitor returned");
    });
}

#[test]
fn an_overflow_poisons_a_word_only_after_a_write() {
    for (left, right, seen) in [(u32::MAX, 0, Ok((2, 1))), (1, u32::MAX, Err(Panic::Poisoned))] {
        explore(move || {
            let tally = Arc::new(poison::Tally::default());
            tally.add(1, 1);
            let waiter = spawn(&tally, |tally| tally.once_left_is(2));
            assert_eq!(attempt(|| tally.add(left, right)), Err(Panic::Overflow));
            assert_eq!(attempt(|| tally.add(1, 0)), seen.map(drop));
            assert_eq!(waiter.outcome(), seen);
        });
    }
}

#[test]
fn an_overflow_keeps_the_earlier_write_under_continue() {
    explore(|| {
        let tally = Arc::new(carry_on::Tally::default());
        tally.add(1, 1);
        let waiter = spawn(&tally, |tally| tally.once_left_is(2));
        assert_eq!(attempt(|| tally.add(1, u32::MAX)), Err(Panic::Overflow));
        assert_eq!(waiter.join(), (2, 1));
    });
}

#[test]
fn poisoning_has_a_place_in_the_order_of_other_monitors() {
    explore(|| {
        let shared = Arc::new((poison::Pair::default(), poison::Tally::default()));
        let other = spawn(&shared, |(pair, tally)| {
            tally.add(1, 0);
            pair.is_poisoned()
        });
        let (pair, tally) = &*shared;
        assert_eq!(attempt(|| pair.step(1)), Err(Panic::Injected));
        let seen = (tally.once_left_is(0).0, other.join());
        assert_ne!(seen, (0, false), "each thread came before the other");
    });
}
