//! Giving the core to another thread, for as long as that is cheap.
//!
//! A waiter that yields to the thread that it waits for is back within microseconds. One that yields
//! to a busy stranger loses a whole time slice, and no signal can call it back. So yields are timed,
//! and after a few long ones the process stops yielding for a while.
//!
//! All of this is only a hint, so races on it are harmless. Times are in microseconds.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::padded::Padded;
use crate::primitive::{core_number, microseconds, yield_now};

/// Shorter than any time slice.
const LONG_YIELD: u64 = 700;
/// How long yields stop after each long one in a row. An idle machine has the odd one too.
const PAUSES: [u64; 6] = [0, 0, 16_000, 64_000, 256_000, 512_000];
/// So many short yields on one core forgive half of the long ones.
const SHORT_RUN: u64 = 64;

struct Core {
    /// When a yield last began or ended here. Time that other waiters have used is not lost.
    last_seen: AtomicU64,
    short_yields: AtomicU64,
}

struct Process {
    paused_until: AtomicU64,
    long_yields: AtomicU64,
}

static CORES: [Padded<Core>; 32] =
    [const { Padded(Core { last_seen: AtomicU64::new(0), short_yields: AtomicU64::new(0) }) }; 32];
static PROCESS: Padded<Process> =
    Padded(Process { paused_until: AtomicU64::new(0), long_yields: AtomicU64::new(0) });

pub(crate) fn is_paused() -> bool {
    microseconds() < PROCESS.0.paused_until.load(Relaxed)
}

/// Yields and returns true, unless yields have lately been long.
pub(crate) fn give_way() -> bool {
    let (Process { paused_until, long_yields }, start) = (&PROCESS.0, microseconds());
    if start < paused_until.load(Relaxed) {
        return false;
    }
    let Core { last_seen, short_yields } = &CORES[core_number() % CORES.len()].0;
    last_seen.store(start, Relaxed);
    yield_now();
    let (end, long) = (microseconds(), long_yields.load(Relaxed));
    if end >= last_seen.load(Relaxed) + LONG_YIELD && start >= paused_until.load(Relaxed) {
        short_yields.store(0, Relaxed);
        long_yields.store((long + 1).min(PAUSES.len() as u64 - 1), Relaxed);
        paused_until.store(end + PAUSES[long as usize], Relaxed);
    } else if long > 0 {
        let short = (short_yields.load(Relaxed) + 1) % SHORT_RUN;
        short_yields.store(short, Relaxed);
        if short == 0 {
            long_yields.store(long / 2, Relaxed);
        }
    }
    last_seen.store(end, Relaxed);
    true
}
