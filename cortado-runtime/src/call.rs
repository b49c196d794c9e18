//! One call of an operation: its identity, and whether its region has written.

use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A local of the operation. It is borrowed exclusively for as long as the call's keys exist, so its
/// address tells them from those of any other call.
///
/// The flag is atomic only so that a body can lend it to a scoped thread, whose join orders it.
/// Unless that happens, it ends up in a register. It is no step for a model checker.
#[derive(Default)]
pub struct Call {
    has_written: AtomicBool,
}

impl Call {
    #[inline(always)]
    pub const fn new() -> Self {
        Self { has_written: AtomicBool::new(false) }
    }

    /// Notes that the region may have written: it owes its signals, and a panic poisons.
    #[inline(always)]
    pub fn wrote(&self) {
        self.set_written(true);
    }

    /// [`wrote`](Self::wrote), once `value` has been evaluated.
    #[inline(always)]
    pub fn writes<T>(&self, value: T) -> T {
        self.wrote();
        value
    }

    #[inline(always)]
    pub(crate) fn set_written(&self, has_written: bool) {
        self.has_written.store(has_written, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn has_written(&self) -> bool {
        self.has_written.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn identity(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}
