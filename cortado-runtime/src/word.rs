//! An atomic word that holds one field, or several packed side by side.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use crate::primitive::{AtomicU32, AtomicU64, spin};
use crate::scalar::Scalar;

/// `u32` or `u64`, and the atomic of that size.
///
/// Every access is `SeqCst`: the proofs reason about interleavings, and only that order gives one
/// interleaving across several words and the wait queues.
pub trait Width: Scalar {
    type Atomic: Sync;

    fn load(atomic: &Self::Atomic) -> u64;
    fn store(atomic: &Self::Atomic, bits: u64);
    fn add(atomic: &Self::Atomic, amount: u64);
    fn exchange(atomic: &Self::Atomic, old: u64, new: u64) -> bool;
}

pub struct Word<W: Width>(W::Atomic);

macro_rules! widths {
    ($($width:ty: $atomic:ty),*) => {$(
        impl Width for $width {
            type Atomic = $atomic;

            #[inline(always)]
            fn load(atomic: &$atomic) -> u64 {
                atomic.load(SeqCst).to_bits()
            }

            #[inline(always)]
            fn store(atomic: &$atomic, bits: u64) {
                atomic.store(Self::from_bits(bits), SeqCst);
            }

            #[inline(always)]
            fn add(atomic: &$atomic, amount: u64) {
                atomic.fetch_add(Self::from_bits(amount), SeqCst);
            }

            #[inline(always)]
            fn exchange(atomic: &$atomic, old: u64, new: u64) -> bool {
                let (old, new) = (Self::from_bits(old), Self::from_bits(new));
                atomic.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
            }
        }

        impl Word<$width> {
            pub const fn new(bits: u64) -> Self {
                Self(<$atomic>::new(bits as $width))
            }
        }
    )*};
}
widths!(u32: AtomicU32, u64: AtomicU64);

impl<W: Width> Word<W> {
    #[inline(always)]
    pub fn load(&self) -> u64 {
        W::load(&self.0)
    }

    #[inline(always)]
    pub(crate) fn store(&self, bits: u64) {
        W::store(&self.0, bits);
    }

    #[inline(always)]
    pub(crate) fn add(&self, amount: u64) {
        W::add(&self.0, amount);
    }

    /// Replaces the word by `step` of it, in one atomic step, and returns the old value.
    #[inline(always)]
    pub(crate) fn transact(&self, mut step: impl FnMut(u64) -> u64) -> u64 {
        let mut failures = 0;
        loop {
            let old = self.load();
            let new = step(old);
            if new == old || W::exchange(&self.0, old, new) {
                return old;
            }
            failures = back_off(failures);
        }
    }
}

/// Leaves the word's cache line to the thread that won it, for some of its operations. Counts up to two
/// failures, each of which doubles that time.
#[cold]
fn back_off(failures: u32) -> u32 {
    spin(128 << failures);
    2.min(failures + 1)
}

#[inline(always)]
const fn mask(bits: &Range<u32>) -> u64 {
    (u64::MAX >> (64 - (bits.end - bits.start))) << bits.start
}

/// `word`, with `value` in these `bits`.
#[inline(always)]
pub const fn pack(word: u64, bits: Range<u32>, value: u64) -> u64 {
    word & !mask(&bits) | (value << bits.start) & mask(&bits)
}

/// The value in these `bits` of `word`.
#[inline(always)]
pub fn unpack<T: Scalar>(word: u64, bits: Range<u32>) -> T {
    T::from_bits((word & mask(&bits)) >> bits.start)
}
