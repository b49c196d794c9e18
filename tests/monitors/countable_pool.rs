//! Counts the live workers of a pool, like WebMagic's `CountableThreadPool`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct CountablePool {
    alive: u32,
    size: u32,
}

#[implicit_monitor]
impl CountablePool {
    pub fn new(size: u32) -> Self {
        Self { alive: 0, size }
    }

    pub fn enter(&mut self) {
        waituntil!(self.alive < self.size);
        self.alive += 1;
    }

    pub fn exit(&mut self) {
        self.alive -= 1;
    }

    pub fn alive(&self) -> u32 {
        self.alive
    }

    pub fn size(&self) -> u32 {
        self.size
    }
}
