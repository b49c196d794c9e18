//! A lock that readers can hold together.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::lock::Lock;
use crate::primitive::{AtomicU32, Parking, SPINS, Since, spin};

/// The holder of the lock sleeps until the count reaches zero.
const AWAITED: u32 = 1;
const READER: u32 = 2;

/// Rounds of spinning, each a few dozen nanoseconds, that outlast a short region.
const SPIN_ROUNDS: u32 = 48;

/// A reader counts itself and then looks at the lock; a writer takes the lock and then looks at the
/// count. A reader that finds the lock held queues for it as a writer would, and passes through. So
/// a writer waits only for the readers that came before it, and nobody starves.
#[repr(C)] // It has the address of its lock.
pub struct SharedLock {
    lock: Lock,
    writer: Parking,
    readers: AtomicU32,
}

impl SharedLock {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { lock: Lock::new(), writer: Parking::new(), readers: AtomicU32::new(0) }
    }

    #[inline(always)]
    fn try_share(&self) -> bool {
        self.readers.fetch_add(READER, SeqCst);
        !self.lock.is_held()
    }

    #[cold]
    fn share_contended(&self) {
        if SPINS && (0..SPIN_ROUNDS).any(|_| self.try_again()) {
            return;
        }
        self.lock.acquire();
        self.readers.fetch_add(READER, Relaxed);
        // SAFETY: it was acquired above.
        unsafe { self.lock.release() }
    }

    fn try_again(&self) -> bool {
        spin(2);
        !self.lock.is_held() && (self.try_share() || self.leave_and(false))
    }

    fn leave_and(&self, outcome: bool) -> bool {
        self.leave();
        outcome
    }

    #[inline(always)]
    fn leave(&self) {
        if self.readers.fetch_add(READER.wrapping_neg(), Release) == READER | AWAITED {
            self.wake_writer();
        }
    }

    #[cold]
    fn wake_writer(&self) {
        self.writer.unpark_oldest(|| true, |_, _| 0);
    }

    /// For the holder of the lock.
    #[cold]
    fn outlast_readers(&self) {
        let seem_to_stay = |_: &u32| SPINS && self.readers.load(Relaxed) != 0;
        (0..SPIN_ROUNDS).take_while(seem_to_stay).for_each(|_| spin(2));
        if self.readers.load(Acquire) == 0 {
            return;
        }
        self.readers.fetch_add(AWAITED, Relaxed);
        while self.readers.load(Acquire) != AWAITED {
            self.writer.park(Since::now(), || self.readers.load(Relaxed) != AWAITED);
        }
        self.readers.fetch_add(AWAITED.wrapping_neg(), Relaxed);
    }
}

/// A lock of either kind. One that cannot be shared is held exclusively, whatever is asked.
#[derive(Clone, Copy)]
pub struct AnyLock<'s> {
    pub(crate) lock: &'s Lock,
    shared: Option<&'s SharedLock>,
}

impl<'s> From<&'s Lock> for AnyLock<'s> {
    #[inline(always)]
    fn from(lock: &'s Lock) -> Self {
        Self { lock, shared: None }
    }
}

impl<'s> From<&'s SharedLock> for AnyLock<'s> {
    #[inline(always)]
    fn from(shared: &'s SharedLock) -> Self {
        Self { lock: &shared.lock, shared: Some(shared) }
    }
}

impl AnyLock<'_> {
    /// Before it would wait, it calls `must_give_up`. If that says so, it holds nothing and returns false.
    #[inline(always)]
    pub(crate) fn acquire(self, is_shared: bool, must_give_up: impl Fn() -> bool) -> bool {
        match self.shared {
            None => self.lock.acquire_unless(must_give_up),
            Some(shared) if is_shared => {
                shared.try_share()
                    || shared.leave_and(!must_give_up()) && {
                        shared.share_contended();
                        true
                    }
            }
            Some(shared) => {
                if !self.lock.acquire_unless(&must_give_up) {
                    return false;
                }
                if shared.readers.load(SeqCst) != 0 {
                    if must_give_up() {
                        // SAFETY: it was acquired above.
                        unsafe { self.lock.release() };
                        return false;
                    }
                    shared.outlast_readers();
                }
                true
            }
        }
    }

    /// # Safety
    /// This call has acquired the lock, with the same `is_shared`.
    #[inline(always)]
    pub(crate) unsafe fn release(self, is_shared: bool) {
        match self.shared {
            Some(shared) if is_shared => shared.leave(),
            // SAFETY: passed on to the caller.
            _ => unsafe { self.lock.release() },
        }
    }
}
