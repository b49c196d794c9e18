//! Admits many readers or one writer.

use super::implicit_monitor;

#[implicit_monitor]
pub struct ReadersWriters {
    readers: u32,
    writing: bool,
}

#[implicit_monitor]
impl ReadersWriters {
    pub fn new() -> Self {
        Self { readers: 0, writing: false }
    }

    pub fn start_read(&mut self) {
        waituntil!(!self.writing);
        self.readers += 1;
    }

    pub fn end_read(&mut self) {
        self.readers -= 1;
    }

    pub fn start_write(&mut self) {
        waituntil!(self.readers == 0 && !self.writing);
        self.writing = true;
    }

    pub fn end_write(&mut self) {
        self.writing = false;
    }
}
