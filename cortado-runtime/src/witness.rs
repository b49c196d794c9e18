//! Small functions for generated code. A macro sees names, not types, so most of them let rustc
//! confirm what the analysis took a name to mean.

use std::mem::ManuallyDrop;

#[diagnostic::on_unimplemented(
    message = "cortado took this for the standard `{Standard}`, but here it means `{Self}`",
    label = "shadows the standard type",
    note = "write this type as a path such as `self::Name`, or give it another name"
)]
pub trait Is<Standard: ?Sized> {}

impl<T: ?Sized> Is<T> for T {}

pub const fn same_type<Written: Is<Standard> + ?Sized, Standard: ?Sized>() {}

pub const fn to_standard<Written: Is<Standard>, Standard>(value: Written) -> Standard {
    // SAFETY: no other crate can name `Is`, so the two types are one.
    unsafe { read_field(&ManuallyDrop::new(value), 0) }
}

pub const fn from_standard<Written: Is<Standard>, Standard>(value: Standard) -> Written {
    // SAFETY: as in `to_standard`.
    unsafe { read_field(&ManuallyDrop::new(value), 0) }
}

/// Compiles only if threads may read a `T` at once.
pub const fn is_sync<T: Sync + ?Sized>() {}

/// Compiles only if both arguments are the same function.
pub const fn same_item<F: Copy>(_: F, _: F) {}

/// `<T as NotMutableReference<_>>::check()` is ambiguous, and so an error, only if `T` is a `&mut`.
pub trait NotMutableReference<Which> {
    fn check() {}
}

impl<T> NotMutableReference<()> for T {}
impl<T: ?Sized> NotMutableReference<u8> for &mut T {}

/// Runs a body in place, so that its `return` and `?` come back to the caller.
#[inline(always)]
pub fn once<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Moves one field out of a struct in a `const fn`, where a generic struct cannot be destructured.
///
/// # Safety
/// `owner` has a field of type `F` at `offset`, which is moved out only once.
pub const unsafe fn read_field<T, F>(owner: &ManuallyDrop<T>, offset: usize) -> F {
    // SAFETY: passed on to the caller; `ManuallyDrop<T>` has the layout of `T`.
    unsafe { std::ptr::from_ref(owner).byte_add(offset).cast::<F>().read() }
}
