//! The storage of a monitor, as the runtime sees it, and what ties its cells to its locks.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

use crate::call::Flag;
use crate::held::Held;
use crate::primitive::AtomicBool;
use crate::queue::WaitQueue;
use crate::sharing::AnyLock;
use crate::sleepers::Waiters;

/// Implemented by the generated storage of each monitor. Nothing that it says is trusted.
///
/// A cell's type names its state `S` and its index `i`. It is used only at the address
/// `state + S::CELLS[i]`, and lock `j` only at `state + S::LOCKS[j]`. Constants cannot vary, so a
/// cell's type and address decide which locks guard it, however it was reached. Once inlined, each
/// such check compares two constants.
pub trait State: Sized {
    /// The user's type, whose helpers a guard may call.
    type Monitor;
    type Flag: Flag;
    type Waiters: Waiters;

    const NAME: &'static str;
    /// False under `on_panic = "continue"`.
    const POISONS: bool;
    /// True in the user's debug builds, and where a derived `Debug` might be called from inside.
    const DETECTS_REENTRY: bool;
    /// The offset of each lock.
    const LOCKS: &'static [usize];
    /// The offset of each cell.
    const CELLS: &'static [usize];
    /// The wait queues whose sleepers each bring a test of their own guard.
    const KEYED: u64;

    fn of(monitor: &Self::Monitor) -> &Self;
    fn poison(&self) -> &Poison;
    /// Visits the locks whose bits are set in `mask`, in ascending order, each with its index.
    fn locks<'s>(&'s self, mask: u64, visit: impl FnMut(usize, AnyLock<'s>));
    /// Visits the wait queues whose bits are set in `mask`, each with its index.
    fn queues(&self, mask: u64, visit: impl FnMut(usize, &Queue<Self>));
}

/// A wait queue of the state `S`.
pub type Queue<S> = WaitQueue<Peek<S>, <S as State>::Waiters>;

/// Panics unless `part` is at `offsets[index]` in `state`.
#[inline(always)]
pub(crate) fn require_place<S: State, P>(state: &S, part: &P, offsets: &[usize], index: usize) {
    let offset = ptr::from_ref(part).addr().wrapping_sub(ptr::from_ref(state).addr());
    if index >= offsets.len() || offsets[index] != offset {
        refuse(S::NAME, "a part of another instance was offered");
    }
}

/// The right to read what some locks guard, for a signaller that tests a guard.
///
/// It exists only behind a reference, while its region holds those locks and has lent nothing. The
/// pointer keeps it on its thread.
pub struct Peek<S> {
    state: *const S,
    /// An `S::Monitor`.
    monitor: *const (),
    held: Held,
    invariant: PhantomData<fn(S) -> S>,
}

impl<S: State> Peek<S> {
    /// # Safety
    /// Until `look` returns, `held` stay held and nothing else borrows a cell by way of them.
    #[inline(always)]
    pub(crate) unsafe fn with<R>(
        state: &S,
        monitor: &S::Monitor,
        held: Held,
        look: impl FnOnce(&Self) -> R,
    ) -> R {
        look(&Self { state, monitor: ptr::from_ref(monitor).cast(), held, invariant: PhantomData })
    }

    #[inline(always)]
    pub fn state(&self) -> &S {
        // SAFETY: `with` borrows the state for longer than it lends `self`.
        unsafe { &*self.state }
    }

    #[inline(always)]
    pub fn monitor(&self) -> &S::Monitor {
        // SAFETY: as in `state`.
        unsafe { &*self.monitor.cast() }
    }

    #[inline(always)]
    pub(crate) fn held(&self) -> Held {
        self.held
    }
}

/// Whether a panic has left the state half-written.
pub struct Poison(AtomicBool);

impl Poison {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.load(SeqCst)
    }

    pub(crate) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    pub(crate) fn set(&self) {
        self.0.store(true, SeqCst);
    }
}

/// For a method that is about to take the monitor apart.
#[track_caller]
pub fn require_unpoisoned<S: State>(state: &S) {
    if state.poison().is_set() {
        poisoned(S::NAME);
    }
}

#[cold]
#[track_caller]
pub(crate) fn poisoned(monitor: &str) -> ! {
    panic!("monitor `{monitor}` is poisoned: an operation panicked after it had written a field")
}

/// The last defence: generated code has asked for what its plan does not allow.
#[cold]
#[track_caller]
pub(crate) fn refuse(monitor: &str, what: &str) -> ! {
    panic!("cortado stopped monitor `{monitor}`: {what}; please report this as a bug in cortado")
}
