//! `timeout =` and `deadline =`.

use crate::support::{watchdog, woken_by};
use cortado::implicit_monitor;
use std::time::{Duration, Instant};

const SHORT: Duration = Duration::from_millis(15);
const LONG: Duration = Duration::from_secs(3600);

#[implicit_monitor]
#[derive(Default)]
struct Door {
    open: bool,
    patience: Duration,
    misses: u32,
}

#[implicit_monitor]
impl Door {
    fn open(&mut self) {
        self.open = true;
    }

    fn within(&self, limit: Duration) -> bool {
        waituntil!(self.open, timeout = limit)
    }

    fn maybe_within(&self, timeout: Option<Duration>) -> bool {
        waituntil!(self.open, timeout = timeout)
    }

    fn by(&self, deadline: Instant) -> bool {
        waituntil!(self.open, deadline = deadline)
    }

    fn maybe_by(&self, limit: Option<Instant>) -> bool {
        waituntil!(self.open, deadline = limit,)
    }

    fn within_computed(&self, mut limit: impl FnMut() -> Duration) -> bool {
        waituntil!(self.open, timeout = limit())
    }

    fn knock(&mut self, tries: u32) -> Result<(), u32> {
        while !waituntil!(self.open, timeout = self.patience) {
            self.misses += 1;
            self.patience += Duration::from_millis(1);
            if self.misses == tries {
                return Err(self.misses);
            }
        }
        Ok(())
    }

    fn result_and_guard(&self, limit: Duration) -> (bool, bool) {
        let held = waituntil!(self.open, deadline = Instant::now() + limit);
        (held, self.open)
    }

    fn toggle(&mut self) {
        self.open = !self.open;
    }
}

#[test]
fn running_out_of_time_gives_false_and_never_early() {
    watchdog(|| {
        let waits: [fn(&Door) -> bool; 4] = [
            |door| door.within(SHORT),
            |door| door.maybe_within(Some(SHORT)),
            |door| door.by(Instant::now() + SHORT),
            |door| door.maybe_by(Some(Instant::now() + SHORT)),
        ];
        for wait in waits {
            let start = Instant::now();
            assert!(!wait(&Door::default()));
            assert!(start.elapsed() >= SHORT);
        }
    });
}

#[test]
fn a_distant_or_absent_limit_waits_for_the_guard() {
    watchdog(|| {
        let waits: [fn(&Door) -> bool; 6] = [
            |door| door.within(LONG),
            |door| door.within(Duration::MAX),
            |door| door.maybe_within(None),
            |door| door.maybe_within(Some(Duration::MAX)),
            |door| door.by(Instant::now() + LONG),
            |door| door.maybe_by(None),
        ];
        for wait in waits {
            let door = Door::default();
            assert!(woken_by(|| wait(&door), || door.open()));
        }
    });
}

#[test]
fn a_spent_limit_tries_once() {
    watchdog(|| {
        let (door, past) = (Door::default(), Instant::now());
        assert!(!door.within(Duration::ZERO) && !door.by(past));
        door.open();
        assert!(door.within(Duration::ZERO) && door.by(past));
    });
}

#[test]
fn the_limit_is_evaluated_once_whether_or_not_the_guard_holds() {
    watchdog(|| {
        let door = Door::default();
        for open in [false, true] {
            let mut evaluations = 0;
            assert_eq!(
                door.within_computed(|| {
                    evaluations += 1;
                    SHORT
                }),
                open
            );
            assert_eq!(evaluations, 1);
            door.open();
        }
    });
}

#[test]
fn a_timed_wait_may_be_a_loop_condition_and_take_its_limit_from_a_field() {
    watchdog(|| {
        let door = Door::default();
        assert_eq!(door.knock(3), Err(3));
        assert_eq!(woken_by(|| door.knock(u32::MAX), || door.open()), Ok(()));
    });
}

#[test]
fn the_result_is_the_value_of_the_guard_on_resuming() {
    watchdog(|| {
        let door = Door::default();
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                for micros in 0..300 {
                    let (held, open) = door.result_and_guard(Duration::from_micros(micros));
                    assert_eq!(held, open);
                }
            });
            while !waiter.is_finished() {
                door.toggle();
                std::thread::yield_now();
            }
        });
    });
}
