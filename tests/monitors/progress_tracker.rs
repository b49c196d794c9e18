//! Follows items from added to finished, like Ghidra's `ProgressTracker`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct ProgressTracker {
    total: u32,
    running: u32,
    finished: u32,
    next_id: u32,
}

#[implicit_monitor]
impl ProgressTracker {
    pub fn new() -> Self {
        Self { total: 0, running: 0, finished: 0, next_id: 0 }
    }

    pub fn add(&mut self, items: u32) {
        self.total += items;
    }

    pub fn start(&mut self) {
        self.running += 1;
    }

    pub fn finish(&mut self) {
        self.running -= 1;
        self.finished += 1;
    }

    pub fn skip(&mut self, items: u32) {
        self.finished += items;
    }

    pub fn next_id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id
    }

    pub fn total(&self) -> u32 {
        self.total
    }

    pub fn running(&self) -> u32 {
        self.running
    }

    pub fn finished(&self) -> u32 {
        self.finished
    }

    pub fn wait_until_done(&self) {
        waituntil!(self.finished == self.total);
    }
}
