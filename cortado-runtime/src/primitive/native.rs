//! The primitives on real threads: std atomics and parking_lot.

use std::mem;
use std::ops::Range;
use std::ptr;
use std::time::Instant;

use parking_lot::{RawMutex, lock_api};
use parking_lot_core::{FilterOp, ParkResult, ParkToken, UnparkToken};

use super::Choice;

pub(crate) use std::hint::spin_loop;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64};
pub(crate) use std::thread::{panicking, yield_now};
pub(crate) use std::thread_local;

/// Whether threads poll before they block.
pub(crate) const SPINS: bool = true;

pub(crate) fn now() -> Instant {
    Instant::now()
}

pub(crate) struct RawLock(parking_lot::Mutex<()>);

impl RawLock {
    pub(crate) const fn new() -> Self {
        Self(parking_lot::Mutex::new(()))
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> bool {
        self.0.try_lock().map(mem::forget).is_some()
    }

    pub(crate) fn lock(&self) {
        mem::forget(self.0.lock());
    }

    /// # Safety
    /// This thread holds the lock.
    #[inline]
    pub(crate) unsafe fn unlock(&self) {
        // SAFETY: the caller holds the lock, and its guard was forgotten.
        unsafe { self.0.force_unlock(<RawMutex as lock_api::RawMutex>::Guard::new()) }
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

    /// Wakes any one sleeper, if there is one. `finish` is as for [`unpark`](Self::unpark).
    pub(crate) fn unpark_one(&self, finish: impl FnOnce(bool) -> usize) {
        // SAFETY: as in `park`.
        unsafe {
            parking_lot_core::unpark_one(self.key(), |result| {
                UnparkToken(finish(result.have_more_threads))
            });
        }
    }

    /// Offers each sleeper's token to `choose`, oldest first. Then `finish` learns whether any
    /// sleeper remains, and gives the message for those woken. No sleeper leaves `park` before
    /// `finish` returns.
    pub(crate) fn unpark(
        &self,
        mut choose: impl FnMut(usize) -> Choice,
        finish: impl FnOnce(bool) -> usize,
    ) {
        let filter = |ParkToken(token)| match choose(token) {
            Choice::Wake => FilterOp::Unpark,
            Choice::Skip => FilterOp::Skip,
            Choice::Stop => FilterOp::Stop,
        };
        // SAFETY: as in `park`.
        unsafe {
            parking_lot_core::unpark_filter(self.key(), filter, |result| {
                UnparkToken(finish(result.have_more_threads))
            });
        }
    }
}
