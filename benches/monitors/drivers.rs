//! The loads that monitors share with each other and with the specialists.

use std::ops::Range;

use crate::trial::{Sample, Trial};

/// The capacity of every queue but the rings.
pub const CAPACITY: usize = 128;

/// A sum that ignores order, but not a lost item that a duplicate makes up for.
#[inline]
pub fn checksum(sum: u64, item: u64) -> u64 {
    sum.wrapping_add(item.wrapping_mul(item))
}

/// The items that the producer on thread `index` puts, `each` in number.
pub fn items_of(index: usize, each: u64) -> Range<u64> {
    let first = index as u64 / 2 * each;
    first..first + each
}

/// Half put, half take.
pub fn queue(trial: Trial, put: impl Fn(u64) + Sync, take: impl Fn() -> u64 + Sync) -> Sample {
    let items = trial.total(trial.half());
    let (sample, taken) = trial.run(2 * items, |index| {
        let (puts, takes) = trial.roles(index);
        let mut taken = 0;
        for item in items_of(index, trial.iterations) {
            if puts {
                trial.lead();
                put(item);
            }
            if takes {
                taken = checksum(taken, take());
                trial.follow();
            }
        }
        taken
    });
    assert_eq!(taken, (0..items).fold(0, checksum));
    sample
}

/// Every thread reads nine times for each time it writes.
pub fn readers_writers<R, W>(
    trial: Trial,
    (start_read, end_read): (impl Fn() -> R + Sync, impl Fn(R) + Sync),
    (start_write, end_write): (impl Fn() -> W + Sync, impl Fn(W) + Sync),
) -> Sample {
    let (readers, writers) = (trial.counter(), trial.counter());
    trial.repeat(2, |index, step| {
        if (index as u64 + step).is_multiple_of(10) {
            let permit = start_write();
            writers.raise();
            trial.lead();
            readers.check(|count| count == 0);
            writers.check(|count| count == 1);
            writers.lower();
            end_write(permit);
        } else {
            let permit = start_read();
            readers.raise();
            trial.follow();
            writers.check(|count| count == 0);
            readers.lower();
            end_read(permit);
        }
        trial.follow();
    })
}

/// All meet again and again. `wait` tells one party of each round that it leads.
pub fn barrier(trial: Trial, wait: impl Fn() -> bool + Sync) -> Sample {
    let arrivals = trial.counter();
    let (sample, leaders) = trial.run(trial.total(trial.threads), |index| {
        let mut led = 0;
        for round in 1..=trial.iterations {
            if index == 0 {
                trial.lead()
            } else {
                trial.follow()
            }
            arrivals.raise();
            led += u64::from(wait());
            arrivals.check(|count| count >= round * trial.threads as u64);
        }
        led
    });
    assert_eq!(leaders, trial.iterations);
    sample
}
