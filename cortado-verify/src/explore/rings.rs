//! Which end of a ring owns which slot. The runtime keeps track of that, and refuses a trespass.

use cortado_core::plan::{Ring, Side};

use super::memory::Memory;
use super::world::World;

/// Where the lowering side's slots begin, in the order of travel.
#[derive(Clone, Copy, Hash)]
pub struct Cursor(i128);

/// A ring in one state of the monitor.
pub struct Circle {
    ring: Ring,
    modulus: i128,
    count: i128,
    head: i128,
}

impl Circle {
    pub fn new(ring: Ring, world: &World<'_>, memory: &Memory) -> Self {
        let modulus = memory.operand(world, ring.modulus);
        Self { ring, modulus, count: memory.value(ring.counter), head: memory.value(ring.head) }
    }

    fn position(&self, index: i128) -> i128 {
        if self.ring.backwards { self.modulus - 1 - index } else { index }
    }

    /// The cursor as it is set when the monitor is built, and by a region that has both ends.
    pub fn cursor(&self) -> Cursor {
        self.advanced(Cursor(self.position(self.head)), self.ring.lead.into())
    }

    pub fn advanced(&self, cursor: Cursor, steps: i128) -> Cursor {
        Cursor((cursor.0 + steps).rem_euclid(self.modulus.max(1)))
    }

    pub fn owner(&self, cursor: Cursor, index: i128) -> Option<Side> {
        (index < self.modulus).then(|| {
            let is_counted =
                (self.position(index) - cursor.0).rem_euclid(self.modulus) < self.count;
            if is_counted { Side::Lowering } else { Side::Raising }
        })
    }
}
