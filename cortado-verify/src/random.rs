//! Seeded randomness that is the same on every machine and with every toolchain.

/// Combines two words into one that looks unrelated to both (SplitMix64's finalizer).
pub fn mix(a: u64, b: u64) -> u64 {
    let mut z = (a.rotate_left(23) ^ b.wrapping_mul(0xd6e8_feb8_6659_fd93))
        .wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn word(&mut self) -> u64 {
        self.0 = mix(self.0, 1);
        self.0
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.word() % bound as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Mostly 0 to 3, and otherwise at or next to one end of the range.
    pub fn integer(&mut self, min: i128, max: i128) -> i128 {
        match self.below(16) {
            0 => max,
            1 => max - 1,
            2 => min,
            3 if min < 0 => self.pick(&[min + 1, -1]),
            _ => self.pick(&[0, 1, 1, 2, 2, 3]),
        }
    }
}
