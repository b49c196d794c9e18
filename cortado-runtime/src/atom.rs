//! An operation's way to a field that became an atomic.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::region::Region;
use crate::split::{Estimator, Side, Split};
use crate::state::State;
use crate::word::Packed;

/// A type that fits an atomic word.
pub trait Scalar: Copy {
    /// The bits of the largest value.
    const MAX_BITS: u64;

    fn to_bits(self) -> u64;
    /// Ignores the bits that the type has no room for.
    fn from_bits(bits: u64) -> Self;
}

macro_rules! integer_scalars {
    ($($integer:ty)*) => {$(
        impl Scalar for $integer {
            const MAX_BITS: u64 = Self::MAX as u64;

            #[inline(always)]
            fn to_bits(self) -> u64 {
                self as u64
            }

            #[inline(always)]
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }
    )*};
}
integer_scalars!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

impl Scalar for bool {
    const MAX_BITS: u64 = 1;

    #[inline(always)]
    fn to_bits(self) -> u64 {
        self.into()
    }

    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        bits & 1 != 0
    }
}

/// Where an atomic field lives. Each method is one atomic step.
///
/// # Safety
/// The writing methods require that the protocol allows the write.
#[expect(clippy::missing_safety_doc, reason = "stated once, on the trait")]
pub trait Location {
    fn load(&self) -> u64;
    unsafe fn store(&self, bits: u64);
    unsafe fn raise(&self, amount: u64);
    unsafe fn lower(&self, amount: u64);
}

/// While the region has a private value for the field, that value stands in for the shared one.
/// Writes ask for the region so that they can mark it as having written.
pub struct Atom<'r, T, L> {
    location: L,
    private: &'r Cell<Option<u64>>,
    value: PhantomData<T>,
}

impl<'r, T: Scalar, L: Location> Atom<'r, T, L> {
    /// # Safety
    /// The handle is used only for the steps that the protocol was checked for.
    #[inline(always)]
    pub unsafe fn new<S: State, const ATOMS: usize>(
        location: L,
        region: &'r Region<'_, S, ATOMS>,
        index: usize,
    ) -> Self {
        Self { location, private: region.private(index), value: PhantomData }
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        T::from_bits(match self.private.get() {
            Some(bits) => bits,
            None => self.location.load(),
        })
    }

    #[inline(always)]
    pub fn set<S: State, const ATOMS: usize>(&self, region: &Region<'_, S, ATOMS>, value: T) {
        match self.private.get() {
            Some(_) => self.private.set(Some(value.to_bits())),
            // SAFETY: by the contract of `new`.
            None => unsafe { self.location.store(value.to_bits()) },
        }
        region.wrote();
    }

    /// An addition that is proved not to overflow.
    #[inline(always)]
    pub fn add<S: State, const ATOMS: usize>(&self, region: &Region<'_, S, ATOMS>, amount: T) {
        match self.private.get() {
            Some(bits) => self.private.set(Some(bits.wrapping_add(amount.to_bits()))),
            // SAFETY: by the contract of `new`.
            None => unsafe { self.location.raise(amount.to_bits()) },
        }
        region.wrote();
    }

    /// A subtraction that is proved not to overflow.
    #[inline(always)]
    pub fn sub<S: State, const ATOMS: usize>(&self, region: &Region<'_, S, ATOMS>, amount: T) {
        match self.private.get() {
            Some(bits) => self.private.set(Some(bits.wrapping_sub(amount.to_bits()))),
            // SAFETY: by the contract of `new`.
            None => unsafe { self.location.lower(amount.to_bits()) },
        }
        region.wrote();
    }
}

impl<T: Scalar> Atom<'_, T, Packed<'_>> {
    /// Replaces the value by `step` of it and `operand`. `step` may run several times.
    #[inline(always)]
    pub fn update<S: State, const ATOMS: usize, O: Copy>(
        &self,
        region: &Region<'_, S, ATOMS>,
        operand: O,
        step: impl Fn(T, O) -> T,
    ) {
        let step = |bits| step(T::from_bits(bits), operand).to_bits();
        match self.private.get() {
            Some(bits) => self.private.set(Some(step(bits))),
            None => self.location.update(step),
        }
        region.wrote();
    }

    /// Applies a whole region's effect to this field's word in one atomic step, and returns the old
    /// word. If `step` panics after it has set its flag, the region counts as having written.
    #[inline(always)]
    pub fn transact<S: State, const ATOMS: usize>(
        &self,
        region: &Region<'_, S, ATOMS>,
        step: impl Fn(u64, &Cell<bool>) -> u64,
    ) -> u64 {
        let wrote = region.wrote_flag();
        self.location.word.transact(|word| {
            wrote.set(false);
            let new = step(word, wrote);
            wrote.set(new != word);
            new
        })
    }

    #[inline(always)]
    pub fn unpack(&self, word: u64) -> T {
        T::from_bits(self.location.extract(word))
    }

    #[inline(always)]
    pub fn pack(&self, word: u64, value: T) -> u64 {
        self.location.insert(word, value.to_bits())
    }

    /// Lets the user's statements run on the word that [`transact`](Self::transact) found.
    ///
    /// # Safety
    /// `word` is what that call returned.
    #[inline(always)]
    pub unsafe fn replay(&self, word: u64) {
        self.private.set(Some(self.location.extract(word)));
    }
}

impl<'r, T: Scalar> Atom<'r, T, Split<'r>> {
    /// # Safety
    /// The region holds `side`'s lock and does not buffer the field. The guard that is tested is
    /// proved to hold for the count whenever it holds for that side's bound.
    #[inline(always)]
    pub unsafe fn estimator(&self, side: Side) -> Estimator<'r> {
        Estimator { counter: self.location, side, private: self.private, largest: T::MAX_BITS }
    }
}
