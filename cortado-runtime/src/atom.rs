//! A call's way to a field that is stored in an atomic word.

use std::ops::Range;

use crate::call::{Call, Flag};
use crate::scalar::Scalar;
use crate::word::{Width, Word, pack, unpack};

/// The field in the bits `START..END` of a word. While the region has a private value for it, that
/// stands in for the shared one. Writes ask for the call so that they can mark it as having written.
pub struct Atom<'a, T, W: Width, const START: u32, const END: u32> {
    word: &'a Word<W>,
    private: Option<T>,
    is_buffered: bool,
}

impl<'a, T: Scalar, W: Width, const START: u32, const END: u32> Atom<'a, T, W, START, END> {
    const BITS: Range<u32> = START..END;
    const FILLS_WORD: bool = (END - START) as usize == 8 * size_of::<W>();

    #[inline(always)]
    pub fn new(word: &'a Word<W>) -> Self {
        Self { word, private: None, is_buffered: false }
    }

    #[inline(always)]
    pub fn open(&mut self, is_buffered: bool) {
        self.is_buffered = is_buffered;
        self.private = if is_buffered { Some(unpack(self.word.load(), Self::BITS)) } else { None };
    }

    #[inline(always)]
    pub fn publish(&mut self) {
        if let (true, Some(value)) = (self.is_buffered, self.private) {
            self.store(value);
        }
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        match self.private {
            Some(value) => value,
            None => unpack(self.word.load(), Self::BITS),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, call: &Call<impl Flag>, value: T) {
        match &mut self.private {
            Some(private) => *private = value,
            None => self.store(value),
        }
        call.wrote();
    }

    /// An addition that is proved not to overflow.
    #[inline(always)]
    pub fn add(&mut self, call: &Call<impl Flag>, amount: T) {
        self.shift(call, amount.to_bits());
    }

    /// A subtraction that is proved not to overflow.
    #[inline(always)]
    pub fn sub(&mut self, call: &Call<impl Flag>, amount: T) {
        self.shift(call, amount.to_bits().wrapping_neg());
    }

    /// Replaces the value by `step` of it and `operand`. `step` may run several times.
    #[inline(always)]
    pub fn update<O: Copy>(
        &mut self,
        call: &Call<impl Flag>,
        operand: O,
        step: impl Fn(T, O) -> T,
    ) {
        match &mut self.private {
            Some(private) => *private = step(*private, operand),
            None => self.replace(|value| step(value, operand)),
        }
        call.wrote();
    }

    /// Applies a whole region's effect to this field's word in one atomic step, and returns the old
    /// word. If `step` panics after it has marked the call, the region counts as having written.
    #[inline(always)]
    pub fn transact(&self, call: &Call<impl Flag>, step: impl Fn(u64) -> u64) -> u64 {
        self.word.transact(|word| {
            call.set_written(false);
            let new = step(word);
            call.set_written(new != word);
            new
        })
    }

    /// Lets the user's statements run on the word that [`transact`](Self::transact) found.
    #[inline(always)]
    pub fn replay(&mut self, word: u64) {
        self.private = Some(unpack(word, Self::BITS));
    }

    #[inline(always)]
    fn shift(&mut self, call: &Call<impl Flag>, amount: u64) {
        if self.private.is_none() && Self::FILLS_WORD {
            self.word.add(amount);
            call.wrote();
        } else {
            self.update(call, (), |value, ()| T::from_bits(value.to_bits().wrapping_add(amount)));
        }
    }

    #[inline(always)]
    fn store(&self, value: T) {
        if Self::FILLS_WORD { self.word.store(value.to_bits()) } else { self.replace(|_| value) }
    }

    #[inline(always)]
    fn replace(&self, step: impl Fn(T) -> T) {
        self.word.transact(|word| pack(word, Self::BITS, step(unpack(word, Self::BITS)).to_bits()));
    }
}
