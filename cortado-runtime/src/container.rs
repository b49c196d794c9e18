//! Arrays, boxed slices and `Vec`s, whose slots can be reached without borrowing the whole.

use std::mem::ManuallyDrop;
use std::ptr;

/// No other crate can name this trait.
///
/// # Safety
/// `slots` gives the container's elements, with the right to write them.
pub unsafe trait Container {
    type Element;
    const HAS_SLOTS: bool = true;

    /// # Safety
    /// `this` is valid, and nobody is changing the container itself. Its slots may be in use.
    unsafe fn slots(this: *mut Self) -> *mut [Self::Element];
}

// SAFETY: a `Vec` has `len` elements at its pointer.
unsafe impl<E> Container for Vec<E> {
    type Element = E;

    #[inline(always)]
    unsafe fn slots(this: *mut Self) -> *mut [E] {
        // SAFETY: the copy is never dropped, and makes no reference to an element.
        let mut copy = ManuallyDrop::new(unsafe { this.read() });
        ptr::slice_from_raw_parts_mut(copy.as_mut_ptr(), copy.len())
    }
}

// SAFETY: the box points at its elements.
unsafe impl<E> Container for Box<[E]> {
    type Element = E;

    #[inline(always)]
    unsafe fn slots(this: *mut Self) -> *mut [E] {
        // SAFETY: this reads the box's pointer, and makes no reference.
        unsafe { &raw mut **this }
    }
}

// SAFETY: an array is its elements.
unsafe impl<E, const N: usize> Container for [E; N] {
    type Element = E;

    #[inline(always)]
    unsafe fn slots(this: *mut Self) -> *mut [E] {
        this
    }
}

// SAFETY: it has no elements. It stands for the slots of a counter that has none.
unsafe impl Container for () {
    type Element = ();
    const HAS_SLOTS: bool = false;

    unsafe fn slots(this: *mut Self) -> *mut [()] {
        ptr::slice_from_raw_parts_mut(this, 0)
    }
}
