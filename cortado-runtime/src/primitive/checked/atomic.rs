//! The part of std's atomics that the runtime uses, on the checker's 64-bit word.

use std::marker::PhantomData;
use std::sync::atomic::Ordering;

use super::checker::Word;
use super::unwinding::step;
use crate::scalar::Scalar;

pub type AtomicBool = Atomic<bool>;
pub type AtomicU32 = Atomic<u32>;
pub type AtomicU64 = Atomic<u64>;

pub struct Atomic<T>(Word, PhantomData<T>);

macro_rules! constructors {
    ($($ty:ty)*) => {$(
        impl Atomic<$ty> {
            pub(crate) const fn new(value: $ty) -> Self {
                Self(Word::new(value as u64), PhantomData)
            }
        }
    )*};
}
constructors!(bool u32 u64);

impl<T: Scalar> Atomic<T> {
    pub(crate) fn load(&self, order: Ordering) -> T {
        T::from_bits(step(|| self.0.load(order)))
    }

    pub(crate) fn store(&self, value: T, order: Ordering) {
        step(|| self.0.store(value.to_bits(), order));
    }

    pub(crate) fn swap(&self, value: T, order: Ordering) -> T {
        T::from_bits(step(|| self.0.swap(value.to_bits(), order)))
    }

    pub(crate) fn fetch_or(&self, bits: T, order: Ordering) -> T {
        T::from_bits(step(|| self.0.fetch_or(bits.to_bits(), order)))
    }

    pub(crate) fn compare_exchange(
        &self,
        old: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        let exchange = |old| step(|| self.0.compare_exchange(old, new.to_bits(), success, failure));
        match exchange(old.to_bits()) {
            // An addition has carried beyond the width of `T`.
            Err(found) if T::from_bits(found).to_bits() == old.to_bits() => exchange(found),
            result => result,
        }
        .map(T::from_bits)
        .map_err(T::from_bits)
    }

    pub(crate) fn fetch_add(&self, amount: T, order: Ordering) -> T {
        T::from_bits(step(|| self.0.fetch_add(amount.to_bits(), order)))
    }
}
