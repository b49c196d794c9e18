//! Time in a model. It stands still, except that a thread's clock jumps to a deadline when a sleep
//! lasts that long. Real time would make two runs of one schedule differ.

use std::cell::Cell;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// Well before any instant that a model reads from the real clock, so that a deadline made from
/// one always lies ahead.
static DAWN: LazyLock<Instant> = LazyLock::new(|| {
    let now = Instant::now();
    now.checked_sub(Duration::from_secs(3600)).unwrap_or(now)
});

super::thread_local! {
    static NOW: Cell<Option<Instant>> = const { Cell::new(None) };
}

pub(crate) fn now() -> Instant {
    NOW.with(Cell::get).unwrap_or(*DAWN)
}

pub(crate) fn microseconds() -> u64 {
    (now() - *DAWN).as_micros() as u64
}

pub(super) fn reach(deadline: Instant) {
    let later = now().max(deadline);
    NOW.with(|now| now.set(Some(later)));
}
