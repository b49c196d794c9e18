//! The locals of a sleeper's guard, for a signaller's thread to read if their types allow it.
//!
//! Generated code calls `Local(&local).__share()`. Method lookup tries a receiver by value first, so
//! it finds [`IfSync`] where the type is known to be `Sync`, and [`Otherwise`] where it is not.

pub struct Local<'l, T: ?Sized>(pub &'l T);

/// The reference, if it may cross threads.
pub struct Shareable<'l, T: ?Sized>(Option<&'l T>);

// SAFETY: it has a reference only if `IfSync` has made it.
unsafe impl<T: ?Sized> Sync for Shareable<'_, T> {}

impl<'l, T: ?Sized> Shareable<'l, T> {
    pub fn get(&self) -> Option<&'l T> {
        self.0
    }
}

pub trait IfSync<'l, T: ?Sized> {
    fn __share(self) -> Shareable<'l, T>;
}

impl<'l, T: ?Sized + Sync> IfSync<'l, T> for Local<'l, T> {
    fn __share(self) -> Shareable<'l, T> {
        Shareable(Some(self.0))
    }
}

pub trait Otherwise<'l, T: ?Sized> {
    fn __share(&self) -> Shareable<'l, T> {
        Shareable(None)
    }
}

impl<'l, T: ?Sized> Otherwise<'l, T> for Local<'l, T> {}
