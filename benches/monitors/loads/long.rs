//! Loads whose regions take about a microsecond, on the mounting module's types.

use std::hint::black_box;

use super::{BoundedDeque, Directory, Ledger};
use crate::case::Case;
use crate::drivers;
use crate::isolated::Isolated;
use crate::trial::{Load, Sample, Trial};

/// The words that one call works through.
const WORDS: usize = 768;

pub fn load(case: Case) -> Option<Load> {
    Some(match case {
        Case::ReadMostlyMap => read_mostly_map,
        Case::LargeItems => large_items,
        Case::Dispatch => dispatch,
        _ => return None,
    })
}

/// A number with no pattern that threads could fall into step with.
fn scattered(index: usize, step: u64) -> u64 {
    let word = (step + ((index as u64) << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32
}

/// One call in twenty writes.
fn read_mostly_map(trial: Trial) -> Sample {
    const KEYS: u64 = 4;
    let directory =
        Isolated(Directory::new((0..KEYS).map(|key| (key, vec![key; WORDS])).collect()));
    let digests = Vec::from_iter((0..KEYS).map(|key| directory.digest(key)));
    trial.repeat(1, |index, step| {
        let draw = scattered(index, step);
        if (draw / KEYS).is_multiple_of(20) {
            directory.set(draw % KEYS, step % KEYS);
        } else {
            assert!(digests.contains(&directory.digest(draw % KEYS)), "a row was half written");
        }
        trial.follow();
    })
}

/// Items of 16 KiB.
fn large_items(trial: Trial) -> Sample {
    let queue = Isolated(BoundedDeque::<[u64; 2048]>::new(16));
    drivers::queue(trial, |item| queue.put([item; 2048]), || black_box(&queue.take())[2047])
}

fn dispatch(trial: Trial) -> Sample {
    let (ledger, event) = (Isolated(Ledger::default()), [7; WORDS]);
    let sample = trial.repeat(1, |index, step| {
        ledger.record(scattered(index, step), black_box(&event));
        trial.follow();
    });
    assert_eq!(ledger.events(), sample.calls);
    sample
}
