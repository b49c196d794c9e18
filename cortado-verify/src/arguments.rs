//! Random arguments for calls. Compiled programs include this file.

use std::time::Duration;

use crate::random::Random;

pub trait Argument {
    fn draw(random: &mut Random) -> Self;
}

macro_rules! integer_arguments {
    ($($ty:ty)*) => {$(
        impl Argument for $ty {
            fn draw(random: &mut Random) -> Self {
                random.integer(Self::MIN as i128, Self::MAX as i128) as Self
            }
        }
    )*};
}
integer_arguments!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

impl Argument for bool {
    fn draw(random: &mut Random) -> Self {
        random.one_in(2)
    }
}

impl Argument for String {
    fn draw(random: &mut Random) -> Self {
        random.below(100).to_string()
    }
}

impl Argument for Duration {
    fn draw(random: &mut Random) -> Self {
        Self::from_micros(random.pick(&[0, 50]))
    }
}

impl<T: Argument> Argument for Vec<T> {
    fn draw(random: &mut Random) -> Self {
        (0..random.below(3)).map(|_| T::draw(random)).collect()
    }
}
