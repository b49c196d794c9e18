//! A barrier that can be used again and again.

use super::implicit_monitor;

#[implicit_monitor]
pub struct Barrier {
    parties: usize,
    arrived: usize,
    generation: u64,
}

#[implicit_monitor]
impl Barrier {
    pub fn new(parties: usize) -> Self {
        Self { parties, arrived: 0, generation: 0 }
    }

    /// Returns `true` to the last party to arrive.
    pub fn wait(&mut self) -> bool {
        self.arrived += 1;
        if self.arrived == self.parties {
            self.arrived = 0;
            self.generation += 1;
            return true;
        }
        let generation = self.generation;
        waituntil!(self.generation != generation);
        false
    }
}
