//! A plain field, which locks protect or nobody writes.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use crate::primitive::Tracker;

pub struct Guarded<T> {
    value: UnsafeCell<T>,
    tracker: Tracker,
}

// SAFETY: as for a mutex. The protocol lets two threads at one field only if both just read it and
// its type is plain data, which is `Sync`.
unsafe impl<T: Send> Sync for Guarded<T> {}

impl<T> Guarded<T> {
    pub const fn new(value: T) -> Self {
        Self { value: UnsafeCell::new(value), tracker: Tracker::new() }
    }

    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }

    /// # Safety
    /// The handle is dereferenced only as far as the running region's claims on the field allow,
    /// and no borrow from it outlives that region.
    #[inline(always)]
    pub unsafe fn held(&self) -> Held<'_, T> {
        Held(self, PhantomData)
    }
}

/// An operation's way to a [`Guarded`] field.
pub struct Held<'r, T>(&'r Guarded<T>, PhantomData<&'r mut T>);

impl<T> Deref for Held<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.0.tracker.read(0..1);
        // SAFETY: by the contract of `held`, no other thread writes the field now.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Held<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.0.tracker.write(0..1);
        // SAFETY: by the contract of `held`, no other thread uses the field now.
        unsafe { &mut *self.0.value.get() }
    }
}
