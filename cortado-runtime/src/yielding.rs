//! Giving the core to another thread, for as long as that is cheap.
//!
//! A thread that yields to one that it is waiting for is back within microseconds. One that yields
//! to a busy stranger loses a whole time slice, and no signal can call it back. So yields are timed,
//! and after a long one the process stops yielding for a while.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::padded::Padded;
use crate::primitive::{microseconds, yield_now};

/// Shorter than any time slice. All times are in microseconds.
const LONG_YIELD: u64 = 700;
/// The first pause is this many times what the yield lost. If yields are still long when it ends,
/// the next is that many times longer.
const FIRST_PAUSE: u64 = 1;
const GROWTH: u64 = 8;
const LONGEST_PAUSE: u64 = 1_000_000;

/// Only hints, so races on them are harmless.
struct Pause {
    end: AtomicU64,
    length: AtomicU64,
}

static PAUSE: Padded<Pause> = Padded(Pause { end: AtomicU64::new(0), length: AtomicU64::new(0) });

/// Yields and returns true, unless yields have lately been long.
pub(crate) fn give_way() -> bool {
    let Pause { end, length } = &PAUSE.0;
    let (start, last_end) = (microseconds(), end.load(Relaxed));
    if start < last_end {
        return false;
    }
    yield_now();
    let now = microseconds();
    let lost = now.saturating_sub(start);
    if lost >= LONG_YIELD && end.load(Relaxed) == last_end {
        let last = if start - last_end < 2 * lost { length.load(Relaxed) } else { 0 };
        let pause = (GROWTH * last).max(FIRST_PAUSE * lost).min(LONGEST_PAUSE);
        length.store(pause, Relaxed);
        end.store(now + pause, Relaxed);
    }
    true
}
