//! Numbered jobs on all cores, under a watchdog.

use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{process, thread};

/// Synthesis and the search both recurse deeply.
const STACK_SIZE: usize = 256 << 20;
const LIMIT: Duration = Duration::from_secs(120);

/// The results of `job(0)` to `job(count - 1)`, in that order.
pub fn map<T: Send>(count: u64, job: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let next = AtomicU64::new(0);
    let work = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers.take_while(|&it| it < count).map(|it| (it, job(it))).collect::<Vec<_>>()
    };
    let mut results: Vec<(u64, T)> = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|it| spawn(it).expect("a worker starts")).collect();
        let joined = workers.into_iter().map(|worker| worker.join());
        joined.flat_map(|it| it.unwrap_or_else(|payload| panic::resume_unwind(payload))).collect()
    });
    results.sort_by_key(|it| it.0);
    results.into_iter().map(|it| it.1).collect()
}

/// Runs `work`, and returns `None` if it panics. If it hangs, shows `input` and ends the process.
pub fn guarded<T>(input: String, work: impl FnOnce() -> T) -> Option<T> {
    let (_running, finished) = mpsc::channel::<()>();
    thread::spawn(move || {
        if finished.recv_timeout(LIMIT) == Err(RecvTimeoutError::Timeout) {
            // Not `eprintln!`, whose output the test harness would keep.
            _ = writeln!(std::io::stderr(), "still running after {LIMIT:?} on:\n{input}");
            process::exit(1);
        }
    });
    panic::catch_unwind(AssertUnwindSafe(work)).ok()
}
