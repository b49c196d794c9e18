//! `timeout` and `deadline`, with no executor's timer.

use std::time::{Duration, Instant};

use cortado::implicit_monitor;
use futures::executor::block_on;

use crate::by_hand::{Task, at_once};
use crate::support::watchdog;

const MOMENT: Duration = Duration::from_millis(2);

#[implicit_monitor]
#[derive(Default)]
struct Stock {
    free: u32,
    cancelled: u32,
}

#[implicit_monitor]
impl Stock {
    async fn take(&mut self, count: u32, patience: Option<Duration>) -> bool {
        let has_turn = waituntil!(
            self.free >= count,
            fair,
            timeout = patience,
            on_cancel = self.cancelled += 1
        );
        self.free -= count * u32::from(has_turn);
        has_turn
    }

    async fn is_stocked_by(&self, deadline: Instant) -> bool {
        waituntil!(self.free > 0, deadline = deadline)
    }

    fn add(&mut self, count: u32) -> u32 {
        self.free += count;
        self.cancelled
    }
}

#[test]
fn time_runs_out_no_sooner_than_it_should() {
    watchdog(|| {
        let (stock, deadline) = (Stock::default(), Instant::now() + MOMENT);
        assert!(!block_on(stock.is_stocked_by(deadline)) && Instant::now() >= deadline);
        assert!(!smol::block_on(stock.take(1, Some(MOMENT))));
        assert_eq!(stock.add(0), 0, "a timeout is no cancellation");
    });
}

#[test]
fn a_limit_that_has_passed_tests_once_and_a_far_one_waits() {
    let stock = Stock::default();
    assert!(!at_once(stock.take(1, Some(Duration::ZERO))));
    let waiters = [Duration::from_secs(1 << 40), Duration::MAX]
        .map(|it| Task::suspended(stock.take(1, Some(it))));
    stock.add(3);
    assert_eq!(waiters.map(Task::finish), [true; 2]);
    assert!(at_once(stock.is_stocked_by(Instant::now())));
}

#[test]
fn a_waiter_that_times_out_in_a_line_does_not_pass() {
    watchdog(|| {
        let stock = Stock::default();
        stock.add(1);
        let first = Task::suspended(stock.take(2, None));
        assert!(!block_on(stock.take(1, Some(MOMENT))));
        drop(first);
        assert_eq!((at_once(stock.take(1, None)), stock.add(0)), (true, 1));
    });
}
