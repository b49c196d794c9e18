//! One timed run of one load.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Barrier, mpsc};
use std::time::{Duration, Instant};
use std::{iter, thread};

use cpu_time::ThreadTime;

use crate::allocations;
use crate::isolated::Isolated;
use crate::neighbours::Neighbours;

const OVERDUE: Duration = Duration::from_millis(100);
const WATCHDOG: Duration = Duration::from_secs(60);

/// Builds a monitor, runs the trial on it and checks the outcome.
pub type Load = fn(Trial) -> Sample;

/// What threads do between calls.
#[derive(Clone, Copy)]
pub enum Pace {
    Flat,
    /// Each computes a chain of this many multiplications.
    Working {
        steps: u32,
    },
    /// Those that others wait for sleep.
    Idle {
        nap: Duration,
    },
}

#[derive(Clone, Copy)]
pub struct Trial {
    /// One, or an even number. A lone thread plays every role in turn.
    pub threads: usize,
    /// How often each thread repeats its role.
    pub iterations: u64,
    pub pace: Pace,
    pub neighbours: Neighbours,
    /// Adds the checks that need shared counters of their own, which would distort a timing.
    pub audited: bool,
}

/// The cost of a trial, without that of starting and ending its threads.
pub struct Sample {
    /// Calls to the monitor, not counting retries.
    pub calls: u64,
    /// What the average thread completed, which is less than asked if the trial was cut short.
    pub iterations: f64,
    pub wall: Duration,
    pub cpu: Duration,
    /// The most that any one thread made.
    pub allocations: u64,
}

/// A thread's part, given its index and a flag that rises once the trial is overdue.
type Role<'a> = dyn Fn(usize, &AtomicBool) -> u64 + Sync + 'a;

/// What one thread reports.
struct Shift {
    start: Instant,
    end: Instant,
    cpu: Duration,
    allocations: u64,
    tally: u64,
}

impl Trial {
    /// The number of threads in each half.
    pub fn half(self) -> usize {
        self.threads.div_ceil(2)
    }

    /// Whether a thread plays the first role of two, and whether it plays the second.
    pub fn roles(self, index: usize) -> (bool, bool) {
        (index.is_multiple_of(2), self.threads == 1 || !index.is_multiple_of(2))
    }

    /// The iterations of `threads` threads together.
    pub fn total(self, threads: usize) -> u64 {
        threads as u64 * self.iterations
    }

    /// The pause between the calls of a thread that reacts to others.
    #[inline]
    pub fn follow(self) {
        if let Pace::Working { steps } = self.pace {
            compute(steps);
        }
    }

    /// The pause between the calls of a thread that others wait for.
    #[inline]
    pub fn lead(self) {
        match self.pace {
            Pace::Idle { nap } => thread::sleep(nap),
            _ => self.follow(),
        }
    }

    pub fn counter(self) -> AuditCounter {
        AuditCounter(self.audited.then(AtomicU64::default))
    }

    /// Times `role` on each thread. Also returns the wrapping sum of its results, to be checked.
    pub fn run(self, calls: u64, role: impl Fn(usize) -> u64 + Sync) -> (Sample, u64) {
        self.time(calls, &|index, _| role(index))
    }

    /// Times a load in which any thread may stop after any iteration, and cuts it short if it is
    /// overdue. Such loads can fall into a convoy thousands of times slower than their calibration.
    /// `iteration` gets the thread's index and its own, and makes `calls` calls.
    pub fn repeat(self, calls: u64, iteration: impl Fn(usize, u64) + Sync) -> Sample {
        let (sample, completed) = self.time(0, &|index, overdue| {
            for step in 0..self.iterations {
                iteration(index, step);
                if overdue.load(Relaxed) {
                    return step + 1;
                }
            }
            self.iterations
        });
        Sample {
            calls: calls * completed,
            iterations: completed as f64 / self.threads as f64,
            ..sample
        }
    }

    fn time(self, calls: u64, role: &Role) -> (Sample, u64) {
        let shifts = self.shifts(role);
        let start = shifts.iter().map(|shift| shift.start).min();
        let end = shifts.iter().map(|shift| shift.end).max();
        let (start, end) = start.zip(end).expect("a trial has a thread");
        let sample = Sample {
            calls,
            iterations: self.iterations as f64,
            wall: end - start,
            cpu: shifts.iter().map(|shift| shift.cpu).sum(),
            allocations: shifts.iter().map(|shift| shift.allocations).fold(0, u64::max),
        };
        (sample, shifts.iter().map(|shift| shift.tally).fold(0, u64::wrapping_add))
    }

    fn shifts(self, role: &Role) -> Vec<Shift> {
        let overdue = &Isolated(AtomicBool::new(false));
        let (gate, awake) = (&Barrier::new(self.threads), &AtomicUsize::new(0));
        let (report, reports) = mpsc::channel();
        thread::scope(|scope| {
            for index in 0..self.threads {
                let report = report.clone();
                scope.spawn(move || {
                    self.neighbours.settle(index);
                    // Sleep until all exist, then stay runnable until all are awake.
                    gate.wait();
                    awake.fetch_add(1, SeqCst);
                    while awake.load(SeqCst) < self.threads {
                        thread::yield_now();
                    }
                    let shift = Shift::time(|| role(index, overdue));
                    // A thread that exited now would take a core from those still being timed.
                    gate.wait();
                    report.send(shift).expect("the trial awaits each report");
                });
            }
            let first = reports.recv_timeout(OVERDUE).ok();
            overdue.store(true, Relaxed);
            let next = || reports.recv_timeout(WATCHDOG).expect("a deadlock or a lost wake-up");
            first.into_iter().chain(iter::repeat_with(next)).take(self.threads).collect()
        })
    }
}

impl Shift {
    fn time(role: impl FnOnce() -> u64) -> Self {
        let allocated = allocations::on_this_thread();
        let (cpu, start) = (ThreadTime::now(), Instant::now());
        let tally = role();
        let (end, cpu) = (Instant::now(), cpu.elapsed());
        let allocations = allocations::on_this_thread() - allocated;
        Self { start, end, cpu, allocations, tally }
    }
}

#[inline(never)]
fn compute(steps: u32) {
    let seed = black_box(3_u64);
    black_box((0..steps).fold(seed, |value, _| value.wrapping_mul(value | 1)));
}

/// A shared count that exists only in an audited trial.
pub struct AuditCounter(Option<AtomicU64>);

impl AuditCounter {
    #[inline]
    pub fn raise(&self) {
        if let Some(count) = &self.0 {
            count.fetch_add(1, SeqCst);
        }
    }

    #[inline]
    pub fn lower(&self) {
        if let Some(count) = &self.0 {
            count.fetch_sub(1, SeqCst);
        }
    }

    #[inline]
    pub fn get(&self) -> Option<u64> {
        self.0.as_ref().map(|count| count.load(SeqCst))
    }

    #[inline]
    #[track_caller]
    pub fn check(&self, holds: impl FnOnce(u64) -> bool) {
        if let Some(count) = self.get() {
            assert!(holds(count), "the audit counted {count}");
        }
    }
}
