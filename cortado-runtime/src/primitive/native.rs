//! The primitives on real threads: std atomics and parking_lot.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::{Duration, Instant};

use parking_lot_core::{ParkResult, ParkToken, UnparkToken};

pub(crate) use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
pub(crate) use std::thread::{panicking, panicking as is_unwinding, yield_now};
pub(crate) use std::thread_local;

/// Whether threads poll before they block.
pub(crate) const SPINS: bool = true;

pub(crate) fn now() -> Instant {
    Instant::now()
}

/// A flag in front of a parking_lot mutex. Taking it is one swap, and releasing it a plain store,
/// which halves the cost of an uncontended region.
///
/// Threads that block line up on the mutex, and only the first of them watches the flag. Nothing
/// orders the releasing store before the look at `is_watched`, so the holder can miss a watcher that
/// has only just arrived. The watcher therefore never sleeps without a timeout.
#[repr(C)] // `watcher` shares the address of `is_held`.
pub(crate) struct RawLock {
    watcher: Parking,
    is_held: AtomicBool,
    is_watched: AtomicBool,
    line: parking_lot::Mutex<()>,
}

const FIRST_NAP: Duration = Duration::from_micros(100);
const LONGEST_NAP: Duration = Duration::from_millis(100);

impl RawLock {
    pub(crate) const fn new() -> Self {
        Self {
            watcher: Parking::new(),
            is_held: AtomicBool::new(false),
            is_watched: AtomicBool::new(false),
            line: parking_lot::Mutex::new(()),
        }
    }

    #[inline(always)]
    pub(crate) fn try_lock(&self) -> bool {
        !self.is_held.swap(true, Acquire)
    }

    /// A hint that costs the holder less than a failed attempt does.
    pub(crate) fn seems_free(&self) -> bool {
        !self.is_held.load(Relaxed)
    }

    pub(crate) fn lock(&self) {
        let _first_in_line = self.line.lock();
        let mut nap = FIRST_NAP;
        while !self.try_lock() {
            self.is_watched.store(true, SeqCst);
            let still_held = || self.is_watched.load(Relaxed) && self.is_held.load(SeqCst);
            self.watcher.park(0, still_held, Some(now() + nap));
            nap = if self.is_watched.load(Relaxed) { LONGEST_NAP.min(4 * nap) } else { FIRST_NAP };
        }
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline(always)]
    pub(crate) unsafe fn unlock(&self) {
        self.is_held.store(false, Release);
        if self.is_watched.load(Relaxed) {
            self.wake_watcher();
        }
    }

    #[cold]
    fn wake_watcher(&self) {
        self.is_watched.store(false, Relaxed);
        self.watcher.unpark_one(|_| 0);
    }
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

/// A queue of sleeping threads, each with a token. Closures run under the queue's own lock, and
/// must neither panic nor block.
///
/// parking_lot keeps the queue in a global table under this value's address. The owner stores it
/// at the offset of a field that is not zero-sized, so that the address is its own.
pub(crate) struct Parking;

impl Parking {
    pub(crate) const fn new() -> Self {
        Self
    }

    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Sleeps if `still_wanted`. Returns the waker's message, or `None` if no waker chose this
    /// thread.
    pub(crate) fn park(
        &self,
        token: usize,
        still_wanted: impl FnOnce() -> bool,
        deadline: Option<Instant>,
    ) -> Option<usize> {
        // SAFETY: the key is an address that this queue owns, and the closures neither panic nor
        // call into parking_lot.
        let result = unsafe {
            parking_lot_core::park(
                self.key(),
                still_wanted,
                || {},
                |_, _| {},
                ParkToken(token),
                deadline,
            )
        };
        match result {
            ParkResult::Unparked(UnparkToken(message)) => Some(message),
            ParkResult::Invalid | ParkResult::TimedOut => None,
        }
    }

    /// Wakes any one sleeper, if there is one. `finish` learns whether others remain, and gives
    /// the message.
    pub(crate) fn unpark_one(&self, finish: impl FnOnce(bool) -> usize) {
        // SAFETY: as in `park`.
        unsafe {
            parking_lot_core::unpark_one(self.key(), |result| {
                UnparkToken(finish(result.have_more_threads))
            });
        }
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

    /// Returns whether the bell has rung. It may return early.
    pub(crate) fn wait(&self, deadline: Option<Instant>) -> bool {
        let (key, is_silent) = (ptr::from_ref(self).addr(), || !self.has_rung.load(Acquire));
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
