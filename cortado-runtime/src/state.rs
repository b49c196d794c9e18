//! The storage of a monitor, as the runtime sees it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::SeqCst;

use crate::lock::Lock;
use crate::primitive::AtomicBool;
use crate::queue::WaitQueue;

/// Implemented by the generated storage of each monitor.
///
/// # Safety
/// Each method answers with the same part of `self` every time, and distinct indices name distinct
/// parts.
pub unsafe trait State {
    const NAME: &'static str;
    /// False under `on_panic = "continue"`.
    const POISONS: bool;
    /// Whether any region buffers a field.
    const BUFFERS: bool;
    /// True in the user's debug builds.
    const DETECTS_REENTRY: bool;
    /// The wait queues whose sleepers show their locals to signallers.
    const KEYED: u64;

    fn poison(&self) -> &Poison;
    /// Visits the locks whose bits are set in `mask`, in ascending order.
    fn locks(&self, mask: u64, visit: impl FnMut(&Lock));
    /// Visits the wait queues whose bits are set in `mask`, each with its index.
    fn queues(&self, mask: u64, visit: impl FnMut(usize, &WaitQueue));
    /// Reads an atomic field.
    fn load(&self, atom: usize) -> u64;
    /// Writes an atomic field.
    ///
    /// # Safety
    /// The protocol allows the write.
    unsafe fn store(&self, atom: usize, bits: u64);
}

/// Whether a panic has left the state half-written.
pub struct Poison(AtomicBool);

impl Poison {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.0.load(SeqCst)
    }

    pub(crate) fn set(&self) {
        self.0.store(true, SeqCst);
    }
}

/// The one field of a monitor struct. Code beside the monitor can name it, but cannot make one or
/// look inside without `unsafe`.
pub struct Sealed<S>(S);

impl<S> UnwindSafe for Sealed<S> {}
impl<S> RefUnwindSafe for Sealed<S> {}

impl<S> Sealed<S> {
    /// # Safety
    /// The state satisfies the invariant on which the protocol's proofs rest.
    pub const unsafe fn new(state: S) -> Self {
        Self(state)
    }

    /// # Safety
    /// The caller follows the protocol.
    #[inline]
    pub unsafe fn open(&self) -> &S {
        &self.0
    }
}

impl<S: State> Sealed<S> {
    pub fn is_poisoned(&self) -> bool {
        self.0.poison().is_set()
    }

    /// # Panics
    /// If the monitor is poisoned.
    ///
    /// # Safety
    /// The caller is a method of the monitor.
    #[track_caller]
    pub unsafe fn into_state(self) -> S {
        if self.is_poisoned() {
            poisoned(S::NAME);
        }
        self.0
    }
}

#[cold]
#[track_caller]
pub(crate) fn poisoned(monitor: &str) -> ! {
    panic!("monitor `{monitor}` is poisoned: an operation panicked after it had written a field")
}
