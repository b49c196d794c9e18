//! The list of wakers, with cancellation racing a signal.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use cortado::implicit_monitor;

use crate::explore::{block_on, explore, join_all, spawn};

#[implicit_monitor]
#[derive(Default)]
struct Permits {
    free: u32,
    cancelled: u32,
}

#[implicit_monitor]
impl Permits {
    #[blocking(take_blocking)]
    async fn take(&mut self) {
        waituntil!(self.free > 0);
        self.free -= 1;
    }

    async fn take_many(&mut self, count: u32) {
        waituntil!(self.free >= count);
        self.free -= count;
    }

    #[blocking(take_in_turn_blocking)]
    async fn take_in_turn(&mut self, patience: Option<Duration>) -> bool {
        let has_turn =
            waituntil!(self.free > 0, fair, timeout = patience, on_cancel = self.cancelled += 1);
        self.free -= u32::from(has_turn);
        has_turn
    }

    #[blocking(take_many_in_turn_blocking)]
    async fn take_many_in_turn(&mut self, count: u32) -> u32 {
        waituntil!(self.free >= count, fair);
        self.free -= count;
        self.free
    }

    async fn take_within(&mut self, patience: Duration) -> bool {
        let holds = waituntil!(self.free > 0, timeout = patience);
        self.free -= u32::from(holds);
        holds
    }

    fn give(&mut self, count: u32) {
        self.free += count;
    }

    fn cancelled(&self) -> u32 {
        self.cancelled
    }
}

const HOUR: Duration = Duration::from_secs(3600);

fn poll_once<T>(future: Pin<&mut impl Future<Output = T>>) -> Poll<T> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Suspends the future before anyone else comes, and drops it while they run.
fn cancel_beside<T, R>(future: impl Future<Output = T>, start: impl FnOnce() -> R) -> R {
    let future = pin!(future);
    assert!(poll_once(future).is_pending());
    start()
}

#[test]
fn a_signal_reaches_a_task_and_a_thread() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let waiters =
            [spawn(&permits, |it| block_on(it.take())), spawn(&permits, Permits::take_blocking)];
        permits.give(2);
        join_all(waiters);
    });
}

#[test]
fn a_task_that_is_cancelled_takes_no_wake_up_with_it() {
    for is_keyed in [false, true] {
        explore(move || {
            let take = async move |it: &Permits| {
                if is_keyed { it.take_many(1).await } else { it.take().await }
            };
            let permits = Arc::new(Permits::default());
            let mut patient = Box::pin(take(&permits));
            let giver = cancel_beside(take(&permits), || {
                assert!(poll_once(patient.as_mut()).is_pending());
                spawn(&permits, |it| it.give(1))
            });
            block_on(patient);
            giver.join();
        });
    }
}

#[test]
fn a_cancellation_races_an_arrival_and_a_signal() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        join_all(cancel_beside(permits.take(), || {
            [spawn(&permits, |it| block_on(it.take())), spawn(&permits, |it| it.give(1))]
        }));
    });
}

#[test]
fn a_signal_after_one_that_nobody_polls_for_wakes_another() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        cancel_beside(permits.take(), || {
            let waiter = spawn(&permits, |it| block_on(it.take()));
            (0..2).for_each(|_| permits.give(1));
            waiter.join();
        });
    });
}

#[test]
fn a_signal_passes_over_a_task_whose_own_guard_is_false() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        cancel_beside(permits.take_many(2), || {
            let waiter = spawn(&permits, |it| block_on(it.take_many(1)));
            permits.give(1);
            waiter.join();
        });
    });
}

#[test]
fn a_task_that_is_cancelled_in_a_line_passes_its_turn_on() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let next = || spawn(&permits, |it| block_on(it.take_in_turn(None)));
        let (next, giver) = cancel_beside(permits.take_in_turn(None), || {
            (next(), spawn(&permits, |it| it.give(1)))
        });
        assert!(next.join() && permits.cancelled() == 1);
        giver.join();
    });
}

#[test]
fn so_does_one_that_has_not_seen_its_turn_come() {
    for has_on_cancel in [false, true] {
        explore(move || {
            let take = async move |it: &Permits| match has_on_cancel {
                true => assert!(it.take_in_turn(None).await),
                false => _ = it.take_many_in_turn(1).await,
            };
            let permits = Arc::new(Permits::default());
            let [mut first, mut second] = [(); 2].map(|()| Box::pin(take(&permits)));
            assert!(poll_once(first.as_mut()).is_pending());
            assert!(poll_once(second.as_mut()).is_pending());
            let third = spawn(&permits, move |it| block_on(take(it)));
            permits.give(2);
            block_on(first);
            drop(second);
            third.join();
        });
    }
}

#[test]
fn so_does_one_whose_turn_is_just_coming() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let mut first = Box::pin(permits.take_in_turn(None));
        assert!(poll_once(first.as_mut()).is_pending());
        let [mut second, mut third] = [(); 2]
            .map(|()| Arc::clone(&permits))
            .map(|it| Box::pin(async move { it.take_in_turn(None).await }));
        assert!(poll_once(second.as_mut()).is_pending() && poll_once(third.as_mut()).is_pending());
        let canceller = spawn(&permits, move |_| drop(second));
        permits.give(3);
        assert!(block_on(first) && block_on(third) && permits.take_in_turn_blocking(None));
        canceller.join();
    });
}

#[test]
fn nobody_passes_one_who_joined_an_empty_line_late() {
    for is_task in [false, true] {
        explore(move || {
            let permits = Arc::new(Permits::default());
            permits.give(1);
            let mut first = Box::pin(permits.take_many_in_turn(2));
            assert!(poll_once(first.as_mut()).is_pending());
            let second = spawn(&permits, move |it| match is_task {
                true => block_on(it.take_many_in_turn(1)),
                false => it.take_many_in_turn_blocking(1),
            });
            permits.give(2);
            assert_eq!([block_on(first), second.join()], [1, 0]);
        });
    }
}

#[test]
fn one_that_is_cancelled_between_attempts_passes_its_turn_on() {
    explore(|| {
        let permits = Arc::new(Permits::default());
        let [next, giver] = cancel_beside(permits.take_many_in_turn(2), || {
            let next = spawn(&permits, |it| _ = block_on(it.take_many_in_turn(1)));
            [next, spawn(&permits, |it| it.give(1))]
        });
        join_all([next, giver]);
    });
}

#[test]
fn a_task_that_times_out_takes_no_wake_up_with_it() {
    for is_fair in [false, true] {
        explore(move || {
            let permits = Arc::new(Permits::default());
            let patient = spawn(&permits, move |it| {
                if is_fair {
                    block_on(it.take_in_turn(None));
                } else {
                    block_on(it.take())
                }
            });
            let hasty = spawn(&permits, move |it| {
                let took = if is_fair {
                    block_on(it.take_in_turn(Some(HOUR)))
                } else {
                    block_on(it.take_within(HOUR))
                };
                it.give(took.into());
            });
            permits.give(1);
            join_all([patient, hasty]);
        });
    }
}
