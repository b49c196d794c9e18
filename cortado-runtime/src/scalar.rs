//! The types that can be stored as atomics.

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
