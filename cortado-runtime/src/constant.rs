//! A field that nobody writes, whose type is taken for std's by its name alone.

use std::marker::PhantomData;

use crate::cell::Unshared;
use crate::held::Held;
use crate::region::Region;
use crate::state::{Peek, State, refuse, require_place};

/// Cell number `INDEX` of the state `S`. Anyone may read it if `T` is `Sync`, and otherwise whoever
/// owns the first lock, as every region then does.
pub struct Constant<T, S, const INDEX: usize> {
    value: T,
    state: PhantomData<fn(S) -> S>,
}

// SAFETY: two threads borrow the value at once only if it is `Sync`.
unsafe impl<T: Send, S, const INDEX: usize> Sync for Constant<T, S, INDEX> {}

impl<T, S, const INDEX: usize> Constant<T, S, INDEX> {
    pub const fn new(value: T) -> Self {
        Self { value, state: PhantomData }
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.value
    }

    pub fn into_inner(self) -> T {
        self.value
    }

    fn under(&self, held: Held, state: &S) -> &T
    where
        S: State,
    {
        require_place(state, self, S::CELLS, INDEX);
        if !held.owns(1) {
            refuse(S::NAME, "a field was read without its lock");
        }
        &self.value
    }
}

impl<T: Sync, S, const INDEX: usize> Constant<T, S, INDEX> {
    #[inline(always)]
    pub fn __read<Right>(&self, _: &Right) -> &T {
        &self.value
    }
}

impl<T, S: State, const INDEX: usize> Unshared<Peek<S>> for Constant<T, S, INDEX> {
    type Value = T;

    fn __read<'r>(&'r self, peek: &'r Peek<S>) -> &'r T {
        self.under(peek.held(), peek.state())
    }
}

impl<'a, T, S: State, const INDEX: usize> Unshared<Region<'a, S>> for Constant<T, S, INDEX> {
    type Value = T;

    fn __read<'r>(&'r self, region: &'r Region<'a, S>) -> &'r T {
        self.under(region.held(), region.state())
    }
}
