//! One call of an operation: its identity, and whether its region has written.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A local of the operation. It is borrowed exclusively for as long as the call's keys exist, so its
/// address tells them from those of any other call.
pub struct Call<F> {
    has_written: F,
}

/// The flag of most monitors, which ends up in a register.
pub type LocalFlag = Cell<bool>;
/// For a body that may lend its call to a scoped thread, whose join orders it. It is no step for a
/// model checker.
pub type SharedFlag = AtomicBool;

/// No other crate can name this trait, so a call always takes up memory.
pub trait Flag: Default {
    fn get(&self) -> bool;
    fn set(&self, value: bool);
}

impl Flag for LocalFlag {
    #[inline(always)]
    fn get(&self) -> bool {
        Cell::get(self)
    }

    #[inline(always)]
    fn set(&self, value: bool) {
        Cell::set(self, value);
    }
}

impl Flag for SharedFlag {
    #[inline(always)]
    fn get(&self) -> bool {
        self.load(Relaxed)
    }

    #[inline(always)]
    fn set(&self, value: bool) {
        self.store(value, Relaxed);
    }
}

impl<F: Flag> Call<F> {
    #[inline(always)]
    #[expect(clippy::new_without_default, reason = "only generated code makes one")]
    pub fn new() -> Self {
        Self { has_written: F::default() }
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
        self.has_written.set(has_written);
    }

    #[inline(always)]
    pub(crate) fn has_written(&self) -> bool {
        self.has_written.get()
    }

    #[inline(always)]
    pub(crate) fn identity(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}
