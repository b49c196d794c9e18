//! Regions are atomic, and code the analysis cannot see runs once, in order.

use crate::support::{on_threads, watchdog};
use cortado::implicit_monitor;
use std::sync::Mutex;

#[implicit_monitor]
#[derive(Default)]
struct Counters {
    left: u64,
    right: u64,
    serial: u64,
    mixed: u64,
}

#[implicit_monitor]
impl Counters {
    fn raise_both(&mut self) {
        self.left += 1;
        self.right += 1;
    }
    fn left(&self) -> u64 {
        self.left
    }
    fn right(&self) -> u64 {
        self.right
    }
    fn both(&self) -> (u64, u64) {
        (self.left, self.right)
    }

    fn announce(&mut self, mut listener: impl FnMut(u64)) {
        listener(self.serial);
        self.serial += 1;
        listener(self.serial);
        self.serial += 1;
    }

    fn serial(&self) -> u64 {
        self.serial
    }

    fn mix(&mut self) {
        self.mixed = (self.mixed + self.mixed + 1) % 1_000_003;
    }
    fn mixed(&self) -> u64 {
        self.mixed
    }
}

#[test]
fn two_writes_in_a_region_happen_at_one_instant() {
    watchdog(|| {
        let counters = Counters::default();
        on_threads(4, |role| {
            for _ in 0..20_000 {
                if role < 2 {
                    counters.raise_both();
                } else {
                    let (left, right) = counters.both();
                    assert_eq!(left, right);
                    let readings = [counters.left(), counters.right(), counters.left()];
                    assert!(readings.is_sorted(), "{readings:?}");
                }
            }
        });
        assert_eq!(counters.both(), (40_000, 40_000));
    });
}

#[test]
fn a_field_read_twice_in_one_update_has_one_value() {
    watchdog(|| {
        let counters = Counters::default();
        on_threads(4, |_| (0..10_000).for_each(|_| counters.mix()));
        assert_eq!(counters.mixed(), (0..40_000).fold(0, |x, _| (2 * x + 1) % 1_000_003));
    });
}

#[test]
fn a_closure_runs_once_in_order_and_excludes_conflicting_regions() {
    watchdog(|| {
        let counters = Counters::default();
        let heard = Mutex::new(Vec::new());
        on_threads(4, |_| {
            for _ in 0..1000 {
                counters.announce(|serial| heard.lock().unwrap().push(serial));
                assert_eq!(counters.serial() & 1, 0);
            }
        });
        assert_eq!(heard.into_inner().unwrap(), Vec::from_iter(0..8000));
    });
}

#[test]
fn threads_that_block_behind_long_regions_all_get_their_turn() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Slow {
        turns: Vec<usize>,
    }
    #[implicit_monitor]
    impl Slow {
        fn dawdle(&mut self, who: usize, micros: u64) {
            self.turns.push(who);
            std::thread::sleep(std::time::Duration::from_micros(micros));
            assert_eq!(self.turns.last(), Some(&who));
        }
        fn turns(&self) -> usize {
            self.turns.len()
        }
    }
    crate::support::watchdog(|| {
        let slow = Slow::default();
        crate::support::on_threads(6, |who| {
            [5000, 0, 300, 0].map(|micros| slow.dawdle(who, micros))
        });
        assert_eq!(slow.turns(), 24);
    });
}
