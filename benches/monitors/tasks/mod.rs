//! Async monitors beside what tokio and the channel crates offer.

mod crowds;
mod loads;
mod monitors;
mod notified_queue;

use std::num::NonZero;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;

use crate::measure::SAMPLE;
use crate::spread::{Spread, geometric_mean};

pub use crowds::{CROWDS, Crowd};

pub const COUNTS: [usize; 3] = [2, 32, 1000];
pub const QUEUES: [&str; 2] = ["queue_16", "queue_1024"];

const OURS: &str = "Cortado";
const WATCHDOG: Duration = Duration::from_secs(60);

pub struct Row {
    pub load: &'static str,
    pub contender: &'static str,
    /// Nanoseconds for each call, with each of [`COUNTS`].
    pub times: [Spread; 3],
}

pub struct Results {
    pub rows: Vec<Row>,
    pub crowds: Vec<Crowd>,
}

#[derive(Clone, Copy)]
struct Trial<'r> {
    runtime: &'r Runtime,
    tasks: usize,
    iterations: u64,
}

/// Returns how long the trial took, and how many calls it made.
type Load = fn(Trial<'_>) -> (Duration, u64);

impl Trial<'_> {
    /// Times the tasks, and adds up their results.
    fn run<F>(self, tasks: impl IntoIterator<Item = F>) -> (Duration, u64)
    where
        F: Future<Output = u64> + Send + 'static,
    {
        self.runtime.block_on(async {
            let start = Instant::now();
            let all = tokio::time::timeout(WATCHDOG, JoinSet::from_iter(tasks).join_all()).await;
            (start.elapsed(), all.expect("a lost wake-up").into_iter().fold(0, u64::wrapping_add))
        })
    }

    /// Grows the trial until it lasts for about two [`SAMPLE`]s, beside which spawning is little.
    fn calibrated(mut self, load: Load) -> Self {
        loop {
            let length = load(self).0.min(load(self).0);
            let factor = (2 * SAMPLE).div_duration_f64(length);
            self.iterations = (self.iterations as f64 * factor.min(4.0)).ceil() as u64;
            if factor < 4.0 {
                return self;
            }
        }
    }
}

impl Results {
    pub fn measure(rounds: NonZero<usize>) -> Self {
        let runtime = &Builder::new_multi_thread().enable_time().build().expect("tokio starts");
        let mut rows = Vec::new();
        for (load, contenders) in loads::all() {
            eprintln!("tasks: {load}");
            let times = COUNTS
                .map(|tasks| sample(&contenders, Trial { runtime, tasks, iterations: 1 }, rounds));
            rows.extend(contenders.iter().enumerate().map(|(index, &(contender, _))| Row {
                load,
                contender,
                times: times.each_ref().map(|it| it[index]),
            }));
        }
        Self { rows, crowds: crowds::measure(runtime, rounds) }
    }

    /// Cortado's speed over the contender's, as a geometric mean over the numbers of tasks.
    pub fn speedup(&self, load: &str, contender: &str) -> Option<f64> {
        let times = |name: &str| {
            self.rows.iter().find(|it| it.load == load && it.contender == name).map(|it| it.times)
        };
        let pairs = times(contender).filter(|_| contender != OURS)?.into_iter().zip(times(OURS)?);
        geometric_mean(&Vec::from_iter(pairs.map(|(theirs, ours)| theirs.median / ours.median)))
    }
}

/// Samples the contenders in turn.
fn sample(contenders: &[(&str, Load)], trial: Trial<'_>, rounds: NonZero<usize>) -> Vec<Spread> {
    let mut runs = Vec::from_iter(
        contenders.iter().map(|&(_, load)| (load, trial.calibrated(load), Vec::new())),
    );
    for turn in (0..rounds.get()).flat_map(|round| round..round + contenders.len()) {
        let (load, trial, times) = &mut runs[turn % contenders.len()];
        let (length, calls) = load(*trial);
        times.push(length.as_secs_f64() * 1e9 / calls as f64);
    }
    runs.into_iter().map(|(_, _, times)| Spread::of(times)).collect()
}
