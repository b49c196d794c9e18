//! Holds and counts workers while paused, like Alluxio's `PausableThreadPoolExecutor`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct PausableExecutor {
    paused: bool,
    held: u32,
}

#[implicit_monitor]
impl PausableExecutor {
    pub fn new() -> Self {
        Self { paused: false, held: 0 }
    }

    pub fn pause(&mut self) {
        self.paused = true;
    }

    pub fn resume(&mut self) {
        self.paused = false;
    }

    pub fn held(&self) -> u32 {
        self.held
    }

    pub fn before_execute(&mut self) {
        if self.paused {
            self.held += 1;
            waituntil!(!self.paused);
            self.held -= 1;
        }
    }
}
