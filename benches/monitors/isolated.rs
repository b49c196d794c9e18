//! Keeps a value on cache lines of its own.

use std::ops::Deref;

/// A monitor shares a stack frame with values that its load reads on every iteration. Without
/// this, the compiler's choice of layout would decide which contenders suffer false sharing.
#[derive(Default)]
#[repr(align(128))]
pub struct Isolated<T>(pub T);

impl<T> Deref for Isolated<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
