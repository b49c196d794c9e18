//! shuttle: random schedules of any number of threads, with every access sequentially consistent.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use parking_lot::Mutex;
use shuttle::current;
use shuttle::rand::{Rng, thread_rng};
pub(super) use shuttle::sync::atomic::AtomicU64 as Word;
pub(crate) use shuttle::thread;

use super::unwinding::step;

/// One sleep in this many ends for no reason.
const SPURIOUS: usize = 6;

/// How many turns a sleeper may give away before it leaves unwoken.
const LINGERING: [usize; 5] = [0, 0, 1, 4, 12];

struct Access {
    thread: usize,
    /// The thread's own entry in its vector clock.
    time: u32,
    writes: bool,
}

/// Finds accesses to one slot that shuttle's vector clocks leave unordered. For each slot it keeps
/// the last write, and each thread's last read since.
pub(crate) struct Tracker(Mutex<BTreeMap<usize, Vec<Access>>>);

impl Tracker {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    pub(crate) fn read(&self, slots: Range<usize>) {
        self.access(slots, false);
    }

    pub(crate) fn write(&self, slots: Range<usize>) {
        self.access(slots, true);
    }

    fn access(&self, slots: Range<usize>, writes: bool) {
        // A store that nobody sees lets other threads run, and gives this access a time of its own.
        step(|| Word::new(0).store(0, SeqCst));
        let thread = usize::from(current::me());
        let clock: &[u32] = &current::clock();
        let time_of = |thread: usize| clock.get(thread).copied().unwrap_or(0);
        let mut history = self.0.lock();
        for slot in slots {
            let earlier = history.entry(slot).or_default();
            for other in earlier.iter().filter(|other| writes || other.writes) {
                assert!(
                    other.time <= time_of(other.thread),
                    "data race: threads {} and {thread} use slot {slot} of a monitor's field in no \
                     order, and one of them writes",
                    other.thread
                );
            }
            earlier.retain(|other| !writes && (other.writes || other.thread != thread));
            earlier.push(Access { thread, time: time_of(thread), writes });
        }
    }
}

/// What one sleep blocks on.
#[derive(Clone)]
pub(super) struct Signal {
    sleeper: thread::Thread,
    is_sent: Arc<AtomicBool>,
}

impl Signal {
    pub(super) fn new() -> Self {
        Self { sleeper: thread::current(), is_sent: Arc::default() }
    }

    pub(super) fn wait(&self) {
        if choose(SPURIOUS) == 0 {
            return linger();
        }
        // shuttle ends a `park` for no reason so often that it would hide lost wake-ups.
        while !self.is_sent.load(Relaxed) {
            thread::park();
        }
    }

    pub(super) fn send(&self) {
        self.is_sent.store(true, Relaxed);
        self.sleeper.unpark();
    }
}

/// Lets a sleep that nobody ends last for a while.
pub(super) fn linger() {
    (0..LINGERING[choose(LINGERING.len())]).for_each(|_| thread::yield_now());
}

/// A number below `options`. It is part of the schedule, so a replay repeats it.
pub(super) fn choose(options: usize) -> usize {
    thread_rng().gen_range(0..options)
}

pub(crate) fn thread_number() -> usize {
    current::me().into()
}

/// Every access is sequentially consistent already.
pub(crate) fn light_fence() {}

pub(crate) fn heavy_fence() {}
