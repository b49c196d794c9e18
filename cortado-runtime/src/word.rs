//! An atomic word that holds one field, or several packed side by side.

use std::sync::atomic::Ordering::SeqCst;

use crate::atom::Location;
use crate::primitive::{AtomicU64, spin};

/// Every access is `SeqCst`: the proofs reason about interleavings, and only that order gives one
/// interleaving across several words and the wait queues.
pub struct Word(AtomicU64);

impl Word {
    pub const fn new(bits: u64) -> Self {
        Self(AtomicU64::new(bits))
    }

    /// `bits`, cut to `width` and moved to `shift`.
    pub const fn place(bits: u64, shift: u32, width: u32) -> u64 {
        (bits & u64::MAX >> (64 - width)) << shift
    }

    /// The field of `width` bits that starts at bit `shift`.
    #[inline(always)]
    pub fn field(&self, shift: u32, width: u32) -> Packed<'_> {
        Packed { word: self, shift, mask: u64::MAX >> (64 - width) }
    }

    /// Replaces the word by `step` of it, in one atomic step, and returns the old value.
    #[inline(always)]
    pub(crate) fn transact(&self, mut step: impl FnMut(u64) -> u64) -> u64 {
        let mut old = self.0.load(SeqCst);
        loop {
            let new = step(old);
            if new == old || self.0.compare_exchange(old, new, SeqCst, SeqCst).is_ok() {
                return old;
            }
            back_off();
            old = self.0.load(SeqCst);
        }
    }
}

/// Leaves the word's cache line to the thread that won it, for a few of its operations.
#[cold]
fn back_off() {
    spin(64);
}

/// A field within a [`Word`].
#[derive(Clone, Copy)]
pub struct Packed<'r> {
    pub(crate) word: &'r Word,
    shift: u32,
    mask: u64,
}

impl Packed<'_> {
    #[inline(always)]
    pub(crate) fn extract(&self, word: u64) -> u64 {
        word >> self.shift & self.mask
    }

    #[inline(always)]
    pub(crate) fn insert(&self, word: u64, bits: u64) -> u64 {
        word & !(self.mask << self.shift) | (bits & self.mask) << self.shift
    }

    #[inline(always)]
    fn fills_word(&self) -> bool {
        self.mask == u64::MAX
    }

    #[inline(always)]
    pub(crate) fn update(&self, mut step: impl FnMut(u64) -> u64) {
        self.word.transact(|word| self.insert(word, step(self.extract(word))));
    }
}

impl Location for Packed<'_> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.extract(self.word.0.load(SeqCst))
    }

    #[inline(always)]
    unsafe fn store(&self, bits: u64) {
        if self.fills_word() {
            self.word.0.store(bits, SeqCst);
        } else {
            self.update(|_| bits);
        }
    }

    #[inline(always)]
    unsafe fn raise(&self, amount: u64) {
        if self.fills_word() {
            self.word.0.fetch_add(amount, SeqCst);
        } else {
            self.update(|bits| bits.wrapping_add(amount));
        }
    }

    #[inline(always)]
    unsafe fn lower(&self, amount: u64) {
        // SAFETY: passed on to the caller.
        unsafe { self.raise(amount.wrapping_neg()) }
    }
}
