//! A gate that opens once.

use super::implicit_monitor;

#[implicit_monitor]
pub struct Latch {
    open: bool,
}

#[implicit_monitor]
impl Latch {
    pub const fn new() -> Self {
        Self { open: false }
    }

    pub fn open(&mut self) {
        self.open = true;
    }

    pub fn wait(&self) {
        waituntil!(self.open);
    }
}
