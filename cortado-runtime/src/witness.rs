//! Small functions for generated code. A macro sees names, not types, so most of them let rustc
//! confirm what the analysis took a name to mean.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};

/// No other crate can name this trait.
#[diagnostic::on_unimplemented(
    message = "cortado took this for the standard `{Standard}`, but here it means `{Self}`",
    label = "shadows the standard type",
    note = "write this type as a path such as `self::Name`, or give it another name"
)]
pub trait Is<Standard: ?Sized> {}

impl<T: ?Sized> Is<T> for T {}

pub const fn same_type<Written: Is<Standard> + ?Sized, Standard: ?Sized>() {}

pub const fn to_standard<Written: Is<Standard>, Standard>(value: Written) -> Standard {
    // SAFETY: `Is` has one impl, so the two types are one. The original is not dropped.
    unsafe { mem::transmute_copy(&ManuallyDrop::new(value)) }
}

pub const fn from_standard<Written: Is<Standard>, Standard>(value: Standard) -> Written {
    // SAFETY: as in `to_standard`.
    unsafe { mem::transmute_copy(&ManuallyDrop::new(value)) }
}

/// `Same::<A, B>::HOLDS` says whether two types are one, where [`Differs`] is in scope. An inherent
/// constant hides a trait's wherever it applies.
pub struct Same<A: ?Sized, B: ?Sized>(PhantomData<A>, PhantomData<B>);

impl<A: ?Sized> Same<A, A> {
    pub const HOLDS: bool = true;
}

pub trait Differs {
    const HOLDS: bool = false;
}

impl<A: ?Sized, B: ?Sized> Differs for Same<A, B> {}

/// Never implemented. A helper is a method of the monitor only where this would hold.
#[diagnostic::on_unimplemented(
    message = "this method of `{Self}` is a helper, which only its other methods can call; declare it `pub(self)` to make it an operation",
    label = "a helper"
)]
pub trait DeclaredPubSelf<'a> {}

pub const fn shared_field<T: Sync + ?Sized>() {}

/// Compiles only if both arguments are the same function.
pub const fn same_item<F: Copy>(_: F, _: F) {}

/// `index % length`, without a division where an index has only gone one step past the end.
#[inline(always)]
#[track_caller]
pub fn wrapped(index: usize, length: usize) -> usize {
    match index.checked_sub(length) {
        None => index,
        Some(0) if length != 0 => 0,
        Some(_) => index % length,
    }
}

/// Runs a body in place, so that its `return` and `?` come back to the caller.
#[inline(always)]
pub fn once<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Tests, of a state that is being built, what the protocol's proofs take for granted.
#[inline]
#[track_caller]
pub const fn confirm_invariant(holds: bool) {
    assert!(
        holds,
        "a monitor was built in a state that cortado had ruled out; please report this as a bug in \
         cortado"
    );
}

/// Confirms what proofs assume of slots that seem to take memory. The one type for which they are
/// wrong is an `Option` of an uninhabited type.
#[inline]
#[track_caller]
pub const fn confirm_length(length: usize) {
    assert!(
        length <= isize::MAX as usize,
        "a monitor's buffer of `Option`s cannot be longer than `isize::MAX`"
    );
}
