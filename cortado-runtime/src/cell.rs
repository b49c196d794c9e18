//! A plain field, which locks protect or nobody writes.

use std::cell::UnsafeCell;
use std::marker::PhantomData;

use crate::held::Held;
use crate::primitive::Tracker;
use crate::region::{Claim, Region};
use crate::state::{Peek, State, refuse, require_place};

/// Cell number `INDEX` of the state `S`. What may be borrowed depends on the `LOCKS` that are held:
///
/// | Held | Borrow |
/// |---|---|
/// | All, exclusively, and there is at least one | `&mut T`, or `&T` |
/// | Any, even shared, or there are none | `&T`, if `T` is `Sync` |
pub struct Guarded<T, S, const INDEX: usize, const LOCKS: u64> {
    value: UnsafeCell<T>,
    tracker: Tracker,
    state: PhantomData<fn(S) -> S>,
}

// SAFETY: as for a mutex. By the table, two threads borrow the value at once only if it is `Sync`.
unsafe impl<T: Send, S, const INDEX: usize, const LOCKS: u64> Sync for Guarded<T, S, INDEX, LOCKS> {}

impl<T, S, const INDEX: usize, const LOCKS: u64> Guarded<T, S, INDEX, LOCKS> {
    pub const fn new(value: T) -> Self {
        Self { value: UnsafeCell::new(value), tracker: Tracker::new(), state: PhantomData }
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }

    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T, S: State, const INDEX: usize, const LOCKS: u64> Guarded<T, S, INDEX, LOCKS> {
    /// This call's one key to the cell.
    #[inline(always)]
    pub fn key<'a>(&'a self, region: &mut Region<'a, S>) -> Key<'a, T, S, INDEX, LOCKS> {
        Key { claim: region.claim(self, INDEX), cell: self, lends: PhantomData }
    }

    /// [`Key::get`], for a signaller.
    #[inline(always)]
    pub fn get<'p>(&'p self, peek: &'p Peek<S>) -> &'p T {
        require_place(peek.state(), self, S::CELLS, INDEX);
        // SAFETY: a `Peek` stands for locks of this instance, and lends nothing mutably.
        unsafe { self.borrow_if(peek.held().owns(LOCKS)) }
    }

    #[inline(always)]
    fn excludes_writers(held: Held) -> bool {
        LOCKS == 0 || held.has_any(LOCKS)
    }

    /// # Safety
    /// If `is_allowed`, the table allows `&T`, and no `&mut T` is alive, for as long as the result.
    #[inline(always)]
    unsafe fn borrow_if(&self, is_allowed: bool) -> &T {
        if !is_allowed {
            refuse(S::NAME, "a field was read without its lock");
        }
        self.tracker.read(0..1);
        // SAFETY: passed on to the caller.
        unsafe { &*self.value.get() }
    }
}

impl<T: Sync, S: State, const INDEX: usize, const LOCKS: u64> Guarded<T, S, INDEX, LOCKS> {
    /// [`Key::__read`], for a signaller.
    #[inline(always)]
    pub fn __read<'p>(&'p self, peek: &'p Peek<S>) -> &'p T {
        require_place(peek.state(), self, S::CELLS, INDEX);
        // SAFETY: as in `get`.
        unsafe { self.borrow_if(Self::excludes_writers(peek.held())) }
    }
}

/// A call's way to a [`Guarded`] field. A borrow takes both the key, of which the call has one, and
/// the region, which must be borrowed mutably to release a lock. So rustc enforces both that borrows
/// do not alias, and that none outlives its locks.
pub struct Key<'a, T, S, const INDEX: usize, const LOCKS: u64> {
    cell: &'a Guarded<T, S, INDEX, LOCKS>,
    claim: Claim<'a>,
    /// Shared between threads only where `&mut T` could be.
    lends: PhantomData<&'a mut T>,
}

impl<T, S: State, const INDEX: usize, const LOCKS: u64> Key<'_, T, S, INDEX, LOCKS> {
    /// Needs all of the cell's locks.
    #[inline(always)]
    pub fn write<'r>(&'r mut self, region: &'r Region<'_, S>) -> &'r mut T {
        if !region.held_for(&self.claim).owns(LOCKS) {
            refuse(S::NAME, "a field was written without all of its locks");
        }
        self.cell.tracker.write(0..1);
        // SAFETY: every other borrower needs one of these locks, or this key.
        unsafe { &mut *self.cell.value.get() }
    }

    /// Needs all of the cell's locks.
    #[inline(always)]
    pub fn get<'r>(&'r self, region: &'r Region<'_, S>) -> &'r T {
        // SAFETY: the locks stay held, and this key lends nothing mutably, for `'r`.
        unsafe { self.cell.borrow_if(region.held_for(&self.claim).owns(LOCKS)) }
    }
}

impl<T: Sync, S: State, const INDEX: usize, const LOCKS: u64> Key<'_, T, S, INDEX, LOCKS> {
    /// Needs any one of the cell's locks, if it has some.
    #[inline(always)]
    pub fn __read<'r>(&'r self, region: &'r Region<'_, S>) -> &'r T {
        let held = region.held_for(&self.claim);
        // SAFETY: as in `get`.
        unsafe { self.cell.borrow_if(Guarded::<T, S, INDEX, LOCKS>::excludes_writers(held)) }
    }
}

/// What `__read` means if the type is not `Sync` after all, since it only has the name of one of
/// std's. Every region then takes every lock.
pub trait Unshared<Right> {
    type Value;

    fn __read<'r>(&'r self, right: &'r Right) -> &'r Self::Value;
}

impl<T, S: State, const INDEX: usize, const LOCKS: u64> Unshared<Peek<S>>
    for Guarded<T, S, INDEX, LOCKS>
{
    type Value = T;

    fn __read<'r>(&'r self, peek: &'r Peek<S>) -> &'r T {
        self.get(peek)
    }
}

impl<'a, T, S: State, const INDEX: usize, const LOCKS: u64> Unshared<Region<'a, S>>
    for Key<'a, T, S, INDEX, LOCKS>
{
    type Value = T;

    fn __read<'r>(&'r self, region: &'r Region<'a, S>) -> &'r T {
        self.get(region)
    }
}
