//! The primitives on real threads: std atomics and parking_lot.

mod alarm;
mod fences;

use std::cell::Cell;
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Instant;
use std::{mem, ptr};

use parking_lot_core::{FilterOp, ParkResult, ParkToken, UnparkResult, UnparkToken};

pub(crate) use alarm::Alarm;
pub(crate) use fences::{heavy_fence, light_fence};
pub(crate) use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
pub(crate) use std::thread::{panicking, panicking as is_unwinding, yield_now};
pub(crate) use std::thread_local;

/// Whether threads poll before they block.
pub(crate) const SPINS: bool = true;

pub(crate) fn now() -> Instant {
    Instant::now()
}

/// The time since an arbitrary start.
pub(crate) fn microseconds() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let time = START.elapsed();
    time.as_secs() * 1_000_000 + u64::from(time.subsec_micros())
}

/// The core that this thread is on, where the system says.
pub(crate) fn core_number() -> usize {
    #[cfg(all(target_os = "linux", not(miri)))]
    // SAFETY: the call has no arguments and no effect.
    return unsafe { libc::sched_getcpu() } as usize;
    #[cfg(not(all(target_os = "linux", not(miri))))]
    0
}

/// Tells a race detector about accesses to plain memory. Real threads need nothing.
pub(crate) struct Tracker;

impl Tracker {
    pub(crate) const fn new() -> Self {
        Self
    }

    #[inline]
    pub(crate) fn read(&self, _slots: Range<usize>) {}

    #[inline]
    pub(crate) fn write(&self, _slots: Range<usize>) {}
}

/// When a thread began to wait for a lock.
#[derive(Clone, Copy)]
pub(crate) struct Since(usize);

impl Since {
    /// How long it takes to be overdue, in microseconds.
    const PATIENCE: usize = 1000;

    pub(crate) fn now() -> Self {
        Self(microseconds() as usize)
    }

    pub(crate) fn is_overdue(self) -> bool {
        Self::now().0.wrapping_sub(self.0) >= Self::PATIENCE
    }
}

/// The threads that sleep on a lock, oldest first. Closures run under the queue's own lock, and
/// must neither panic nor block.
///
/// parking_lot keeps the queue in a global table under this value's address.
pub(crate) struct Parking {
    /// The last millisecond in which a sleeper was found overdue, modulo 256.
    last_overdue: AtomicU8,
}

impl Parking {
    pub(crate) const fn new() -> Self {
        Self { last_overdue: AtomicU8::new(0) }
    }

    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Sleeps if `still_wanted`, and returns the waker's message.
    pub(crate) fn park(&self, since: Since, still_wanted: impl FnOnce() -> bool) -> Option<u8> {
        // SAFETY: the key is an address that this queue owns, and the closures neither panic nor
        // call into parking_lot.
        let result = unsafe {
            parking_lot_core::park(
                self.key(),
                still_wanted,
                || {},
                |_, _| {},
                ParkToken(since.0),
                None,
            )
        };
        match result {
            ParkResult::Unparked(UnparkToken(message)) => Some(message as u8),
            ParkResult::Invalid | ParkResult::TimedOut => None,
        }
    }

    /// Wakes the oldest sleeper, if there is one. If that is overdue, it is woken only as the heir,
    /// once `hand_over` has succeeded. `finish` learns whether it is that and whether others
    /// remain, and gives the message.
    ///
    /// A lock that is handed over stands idle while its heir wakes, so in each millisecond only one
    /// sleeper counts as overdue.
    pub(crate) fn unpark_oldest(
        &self,
        hand_over: impl Fn() -> bool,
        finish: impl FnOnce(bool, bool) -> u8,
    ) {
        let (is_heir, stays, mut is_first) = (Cell::new(false), Cell::new(false), true);
        let choose = |ParkToken(since)| {
            if !mem::take(&mut is_first) {
                return FilterOp::Stop;
            }
            let millisecond = (Since::now().0 / Since::PATIENCE) as u8;
            if Since(since).is_overdue() && self.last_overdue.load(Relaxed) != millisecond {
                if !hand_over() {
                    stays.set(true);
                    return FilterOp::Stop;
                }
                is_heir.set(true);
                self.last_overdue.store(millisecond, Relaxed);
            }
            FilterOp::Unpark
        };
        let finish = |result: UnparkResult| match stays.get() {
            true => UnparkToken(0),
            false => UnparkToken(finish(is_heir.get(), result.have_more_threads).into()),
        };
        // SAFETY: as in `park`.
        unsafe { parking_lot_core::unpark_filter(self.key(), choose, finish) };
    }
}

/// What one thread waits on, once.
pub(crate) struct Bell {
    has_rung: AtomicBool,
}

impl Bell {
    pub(crate) fn new() -> Self {
        Self { has_rung: AtomicBool::new(false) }
    }

    pub(crate) fn has_rung(&self) -> bool {
        self.has_rung.load(Acquire)
    }

    /// Returns whether the bell has rung. It may return early.
    pub(crate) fn wait(&self, deadline: Option<Instant>) -> bool {
        let (key, is_silent) = (ptr::from_ref(self).addr(), || !self.has_rung());
        // SAFETY: the key is this bell's address, and the closures neither panic nor call into
        // parking_lot.
        unsafe { parking_lot_core::park(key, is_silent, || {}, |_, _| {}, ParkToken(0), deadline) };
        !is_silent()
    }

    /// # Safety
    /// The bell lives until its waiter sees that it has rung.
    pub(crate) unsafe fn ring(this: *const Self) {
        // SAFETY: as in `wait`. The flag is set last, and under the lock of parking_lot's queue, so
        // the address is still this bell's when it is looked up.
        unsafe {
            parking_lot_core::unpark_one(this.addr(), |_| {
                (*this).has_rung.store(true, Release);
                UnparkToken(0)
            });
        }
    }
}
