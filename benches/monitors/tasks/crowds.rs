//! Very many waiting tasks, woken or cancelled together.

use std::num::NonZero;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;
use tokio::task::JoinSet;

use super::WATCHDOG;
use super::monitors::Gate;
use crate::spread::Spread;

pub const CROWDS: [usize; 2] = [10_000, 100_000];

pub struct Crowd {
    pub name: &'static str,
    /// Nanoseconds for each task, in each of [`CROWDS`].
    pub times: [f64; 2],
}

pub fn measure(runtime: &Runtime, rounds: NonZero<usize>) -> Vec<Crowd> {
    let kinds = [
        ("woken", false, true),
        ("cancelled", false, false),
        ("in a fair line, woken", true, true),
        ("in a fair line, cancelled", true, false),
    ];
    let crowds = kinds.map(|(name, in_turn, opens)| {
        let times = CROWDS.map(|size| {
            let run = |_| {
                runtime.block_on(async {
                    tokio::time::timeout(WATCHDOG, disperse(size, in_turn, opens)).await
                })
            };
            let times = (0..rounds.get())
                .map(run)
                .map(|it| it.expect("a lost wake-up").as_secs_f64() * 1e9 / size as f64);
            Spread::of(times).median
        });
        Crowd { name, times }
    });
    crowds.into()
}

async fn disperse(size: usize, in_turn: bool, opens: bool) -> Duration {
    let gate = Arc::new(Gate::default());
    let mut tasks = JoinSet::from_iter(
        (0..size).map(|_| Arc::clone(&gate)).map(|gate| async move { gate.pass(in_turn).await }),
    );
    while gate.waiting() < size {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let start = Instant::now();
    if opens {
        gate.open()
    } else {
        tasks.abort_all()
    }
    while tasks.join_next().await.is_some() {}
    assert_eq!(gate.waiting(), 0);
    start.elapsed()
}
