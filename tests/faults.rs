//! Faults that hand-written monitors have shipped. A lost wake-up shows as a
//! test that the watchdog ends.

mod support;

use cortado::{Monitor, implicit_monitor};
use std::hint::black_box;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};
use support::{eventually, on_threads, panic_message, settle, watchdog, woken_by};

#[implicit_monitor]
#[derive(Default)]
struct Permits {
    free: u32,
}

#[implicit_monitor]
impl Permits {
    fn release(&mut self, count: u32) {
        self.free += count;
    }

    fn release_one(&mut self) {
        self.free += 1;
    }

    fn acquire(&mut self) {
        waituntil!(self.free > 0);
        self.free -= 1;
    }

    fn acquire_many(&mut self, count: u32) {
        waituntil!(self.free >= count);
        self.free -= count;
    }

    fn acquire_within(&mut self, timeout: Duration) -> bool {
        if !waituntil!(self.free > 0, timeout = timeout) {
            return false;
        }
        self.free -= 1;
        true
    }

    fn acquire_if(&mut self, wanted: impl FnOnce() -> bool) -> bool {
        waituntil!(self.free > 0);
        if !wanted() {
            return false;
        }
        self.free -= 1;
        true
    }

    fn acquire_checked(&mut self, valid: bool) {
        waituntil!(self.free > 0);
        assert!(valid, "invalid request");
        self.free -= 1;
    }

    fn free(&self) -> u32 {
        self.free
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Mailbox {
    letter: Option<u64>,
    closed: bool,
}

#[implicit_monitor]
impl Mailbox {
    fn put(&mut self, letter: u64) {
        waituntil!(self.letter.is_none());
        self.letter = Some(letter);
    }

    fn take(&mut self) -> Option<u64> {
        waituntil!(self.letter.is_some() || self.closed);
        self.letter.take()
    }

    fn close(&mut self) {
        self.closed = true;
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Pair {
    left: Vec<u32>,
    right: Vec<u32>,
}

#[implicit_monitor]
impl Pair {
    fn push_left(&mut self, item: u32) {
        self.left.push(item);
    }

    fn push_right(&mut self, item: u32) {
        self.right.push(item);
    }

    fn pop_both(&mut self) -> Option<(u32, u32)> {
        waituntil!(!self.left.is_empty() && !self.right.is_empty());
        self.left.pop().zip(self.right.pop())
    }

    fn mark_left_then_pop_right(&mut self) -> Option<u32> {
        self.left.push(0);
        waituntil!(!self.right.is_empty());
        self.left.push(0);
        self.right.pop()
    }

    fn left_len(&self) -> usize {
        self.left.len()
    }

    fn wait_for_left(&self, wanted: &[u32]) -> usize {
        waituntil!(wanted.last() <= self.left.last());
        wanted.len()
    }

    fn fail_after_writing(&mut self) {
        self.right.clear();
        self.right.remove(0);
    }
}

/// Varies how far another thread has got, to sweep a race's window.
fn dawdle(round: u32) {
    for step in 0..round % 64 * 50 {
        black_box(step);
    }
    for _ in 0..round % 23 {
        thread::yield_now();
    }
}

#[test]
fn a_write_that_suits_all_waiters_wakes_them_all() {
    watchdog(|| {
        let permits = Permits::default();
        woken_by(|| on_threads(8, |_| permits.acquire()), || permits.release(8));
        assert_eq!(permits.free(), 0);

        let mailbox = Mailbox::default();
        assert_eq!(woken_by(|| on_threads(8, |_| mailbox.take()), || mailbox.close()), [None; 8]);
    });
}

#[test]
fn a_waiter_on_another_guard_does_not_take_the_wake_up() {
    watchdog(|| {
        let mailbox = Mailbox::default();
        let sums = on_threads(8, |role| {
            if role < 4 {
                (1..=500).for_each(|letter| mailbox.put(letter));
                0
            } else {
                (0..500).map(|_| mailbox.take().unwrap()).sum()
            }
        });
        assert_eq!(sums.iter().sum::<u64>(), 4 * (1..=500).sum::<u64>());
    });
}

#[test]
fn a_waiter_with_other_arguments_does_not_take_the_wake_up() {
    watchdog(|| {
        let permits = Permits::default();
        woken_by(
            || permits.acquire_many(5),
            || {
                woken_by(|| permits.acquire_many(1), || permits.release_one());
                permits.release(7);
            },
        );
        assert_eq!(permits.free(), 2);
    });
}

#[test]
fn two_quick_releases_wake_two_waiters() {
    watchdog(|| {
        let permits = Permits::default();
        for _ in 0..20 {
            woken_by(
                || on_threads(2, |_| permits.acquire()),
                || {
                    permits.release_one();
                    permits.release_one();
                },
            );
            assert_eq!(permits.free(), 0);
        }
    });
}

#[test]
fn no_signal_falls_between_the_test_and_the_sleep() {
    watchdog(|| {
        // Each side sends one signal and then depends on the answer, so no later signal
        // repairs a lost one.
        let (pair, answers) = (Pair::default(), Permits::default());
        on_threads(2, |role| {
            for round in 0..3000 {
                if role == 0 {
                    assert_eq!(pair.pop_both(), Some((round, round)));
                    answers.release_one();
                } else {
                    pair.push_left(round);
                    dawdle(round);
                    pair.push_right(round);
                    answers.acquire();
                }
            }
        });
    });
}

#[test]
fn a_close_reaches_a_worker_just_going_to_sleep() {
    watchdog(|| {
        for round in 0..1000 {
            let mailbox = Mailbox::default();
            thread::scope(|scope| {
                let worker = scope.spawn(|| [mailbox.take(), mailbox.take()]);
                mailbox.put(1);
                dawdle(round);
                mailbox.close();
                assert_eq!(worker.join().unwrap(), [Some(1), None]);
            });
        }
    });
}

/// Puts `leaver` to sleep ahead of a plain waiter and releases one permit, which the
/// plain waiter must get.
fn the_permit_passes_over(leaver: impl Fn(&Permits) + Sync) {
    for _ in 0..5 {
        let permits = Permits::default();
        woken_by(
            || leaver(&permits),
            || {
                woken_by(|| permits.acquire(), || permits.release_one());
                // The leaver may have missed the first permit altogether.
                permits.release_one();
            },
        );
        assert_eq!(permits.free(), 1);
    }
}

#[test]
fn a_waiter_that_returns_early_passes_the_wake_up_on() {
    watchdog(|| the_permit_passes_over(|permits| assert!(!permits.acquire_if(|| false))));
}

#[test]
fn a_waiter_that_panics_passes_the_wake_up_on() {
    watchdog(|| {
        the_permit_passes_over(|permits| {
            assert_eq!(panic_message(|| permits.acquire_checked(false)), "invalid request")
        });
    });
}

#[test]
fn a_waiter_that_times_out_passes_the_wake_up_on() {
    watchdog(|| {
        for round in 0..200 {
            let permits = Permits::default();
            on_threads(3, |role| match role {
                0 => {
                    if permits.acquire_within(Duration::from_millis(1)) {
                        permits.release_one();
                    }
                }
                1 => permits.acquire(),
                _ => {
                    thread::sleep(Duration::from_micros(700 + 3 * round));
                    permits.release_one();
                }
            });
            assert_eq!(permits.free(), 0);
        }
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Odometer {
    distance: u64,
}

#[implicit_monitor]
impl Odometer {
    fn drive(&mut self) {
        self.distance += 1;
    }

    /// The guard is opaque, so every write has to wake the waiter.
    fn wait(&self, arrived: impl Fn(u64) -> bool, timeout: Duration) -> bool {
        waituntil!(arrived(self.distance), timeout = timeout)
    }
}

#[test]
fn a_timeout_does_not_restart_at_each_wake_up() {
    watchdog(|| {
        let (odometer, timeout, start) =
            (Odometer::default(), Duration::from_millis(500), Instant::now());
        thread::scope(|scope| {
            let waiter = scope.spawn(|| odometer.wait(|distance| distance == u64::MAX, timeout));
            eventually(|| {
                odometer.drive();
                waiter.is_finished()
            });
            assert!(!waiter.join().unwrap());
        });
        assert!(start.elapsed() >= timeout);
    });
}

#[test]
fn the_longest_timeout_does_not_overflow() {
    watchdog(|| {
        for timeout in
            [Duration::MAX, Duration::from_secs(i64::MAX as u64), Duration::from_secs(1 << 62)]
        {
            let permits = Permits::default();
            assert!(woken_by(|| permits.acquire_within(timeout), || permits.release_one()));
        }
    });
}

#[test]
fn a_stale_signal_lets_nobody_through() {
    watchdog(|| {
        let (permits, inside) = (Permits::default(), AtomicU32::new(0));
        permits.release_one();
        on_threads(6, |role| {
            for _ in 0..1000 {
                // Some threads barge in between a signal and the wake-up that it causes.
                if role < 4 {
                    permits.acquire();
                } else if !permits.acquire_within(Duration::ZERO) {
                    continue;
                }
                assert_eq!(inside.fetch_add(1, SeqCst), 0);
                thread::yield_now();
                inside.fetch_sub(1, SeqCst);
                permits.release_one();
            }
        });
        assert_eq!(permits.free(), 1);
    });
}

#[test]
fn a_waiter_that_times_out_does_not_hide_another_sleeper() {
    watchdog(|| {
        let permits = Permits::default();
        let time_out_then_release = || {
            assert_eq!(
                on_threads(3, |_| permits.acquire_within(Duration::from_millis(10))),
                [false; 3]
            );
            permits.release_one();
        };
        woken_by(|| permits.acquire(), time_out_then_release);
        assert_eq!(permits.free(), 0);
    });
}

#[test]
fn a_sleeper_holds_no_lock() {
    watchdog(|| {
        let pair = Pair::default();
        let touch_both = || {
            eventually(|| pair.left_len() == 1);
            pair.push_left(1);
            pair.push_right(2);
        };
        assert_eq!(woken_by(|| pair.mark_left_then_pop_right(), touch_both), Some(2));
        assert_eq!(pair.left_len(), 3);

        let pair = Pair::default();
        let fill = || {
            pair.push_right(4);
            settle();
            pair.push_left(3);
        };
        assert_eq!(woken_by(|| pair.pop_both(), fill), Some((3, 4)));
    });
}

#[test]
fn nobody_evaluates_a_guard_after_its_waiter_has_returned() {
    const RETURNED: u32 = u32::MAX;
    watchdog(|| {
        let odometer = Odometer::default();
        // Outlives every wait, so that a late evaluation is seen instead of being undefined.
        let current = AtomicU32::new(RETURNED);
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                for round in 0..500 {
                    let current = &current;
                    current.store(round, SeqCst);
                    let guard = move |distance: u64| {
                        assert_eq!(current.load(SeqCst), round);
                        distance % 3 == u64::from(round % 4)
                    };
                    odometer.wait(guard, Duration::from_micros(200));
                    current.store(RETURNED, SeqCst);
                }
            });
            while !waiter.is_finished() {
                odometer.drive();
                thread::yield_now();
            }
        });
    });
}

#[test]
fn a_waiter_may_free_its_locals_as_soon_as_it_returns() {
    watchdog(|| {
        let pair = Pair::default();
        on_threads(4, |role| {
            for round in 0..1000 {
                if role == 0 {
                    dawdle(round);
                    pair.push_left(round);
                } else {
                    assert_eq!(pair.wait_for_left(&black_box(vec![round; role])), role);
                }
            }
        });
    });
}

#[test]
fn a_panic_leaves_no_waiter_asleep() {
    watchdog(|| {
        let pair = Pair::default();
        let waiters = || {
            on_threads(6, |role| match role % 2 {
                0 => panic_message(|| pair.pop_both()),
                _ => panic_message(|| pair.wait_for_left(&[1])),
            })
        };
        let messages = woken_by(waiters, || drop(panic_message(|| pair.fail_after_writing())));
        assert!(pair.is_poisoned());
        assert!(messages.iter().all(|message| message.contains("Pair")), "{messages:?}");
    });
}
