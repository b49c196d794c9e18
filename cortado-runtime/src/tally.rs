//! A call's way to a split counter. It only notes changes: they are published when the region ends,
//! at which point no slot can still be borrowed.

use std::mem;

use crate::call::{Call, Flag};
use crate::halves::{Halves, Side};
use crate::scalar::Scalar;

/// It has the methods of an [`Atom`](crate::atom::Atom).
pub struct Tally<'a, T> {
    halves: &'a Halves,
    /// The value that stands in for the shared one, if any.
    private: Option<T>,
    /// The side whose bound the region may go by.
    side: Option<Side>,
    raised: u64,
    lowered: u64,
}

/// What a region has done to the counter.
pub(crate) enum Change {
    To(u64),
    By { raised: u64, lowered: u64 },
}

impl<'a, T: Scalar> Tally<'a, T> {
    #[inline(always)]
    pub(crate) fn new(halves: &'a Halves) -> Self {
        Self { halves, private: None, side: None, raised: 0, lowered: 0 }
    }

    #[inline(always)]
    pub fn open(&mut self, is_buffered: bool, side: Option<Side>) {
        *self = Self { side, ..Self::new(self.halves) };
        if is_buffered {
            self.private = Some(self.get());
        }
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        match self.private {
            Some(value) => value,
            None => T::from_bits(
                self.halves.load().wrapping_add(self.raised).wrapping_sub(self.lowered),
            ),
        }
    }

    /// Something that compares with `value` as the count does. Most often that takes no look at the
    /// other side.
    #[inline(always)]
    pub fn against(&self, value: T) -> T {
        let is_unchanged = self.private.is_none() && self.raised | self.lowered == 0;
        let side = self.side.filter(|_| is_unchanged && value.to_bits() < T::MAX_BITS);
        match side.and_then(|side| self.halves.bound_against(side, value.to_bits())) {
            Some(bound) => T::from_bits(bound),
            None => self.get(),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, call: &Call<impl Flag>, value: T) {
        self.private = Some(value);
        call.wrote();
    }

    #[inline(always)]
    pub fn add(&mut self, call: &Call<impl Flag>, amount: T) {
        match &mut self.private {
            Some(value) => *value = T::from_bits(value.to_bits().wrapping_add(amount.to_bits())),
            None => self.raised = self.raised.wrapping_add(amount.to_bits()),
        }
        call.wrote();
    }

    #[inline(always)]
    pub fn sub(&mut self, call: &Call<impl Flag>, amount: T) {
        match &mut self.private {
            Some(value) => *value = T::from_bits(value.to_bits().wrapping_sub(amount.to_bits())),
            None => self.lowered = self.lowered.wrapping_add(amount.to_bits()),
        }
        call.wrote();
    }

    #[inline(always)]
    pub fn update<O>(&mut self, call: &Call<impl Flag>, operand: O, step: impl FnOnce(T, O) -> T) {
        self.set(call, step(self.get(), operand));
    }

    /// A handle on which `count` stands in for the counter.
    #[inline(always)]
    pub(crate) fn supposing(halves: &'a Halves, count: u64) -> Self {
        Self { private: Some(T::from_bits(count.min(T::MAX_BITS))), ..Self::new(halves) }
    }

    #[inline(always)]
    pub(crate) fn take_change(&mut self) -> Change {
        let Self { private, raised, lowered, .. } = mem::replace(self, Self::new(self.halves));
        match private {
            Some(value) => Change::To(value.to_bits()),
            None => Change::By { raised, lowered },
        }
    }
}
