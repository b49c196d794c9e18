//! Permits, granted in the order in which they were asked for.

use super::implicit_monitor;

#[implicit_monitor]
pub struct FairSemaphore {
    free: usize,
}

#[implicit_monitor]
impl FairSemaphore {
    pub fn new(free: usize) -> Self {
        Self { free }
    }

    pub fn acquire(&mut self, permits: usize) {
        waituntil!(self.free >= permits, fair);
        self.free -= permits;
    }

    pub fn release(&mut self, permits: usize) {
        self.free += permits;
    }
}
