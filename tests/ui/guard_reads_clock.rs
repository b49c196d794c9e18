//! Nothing signals when time passes.

use cortado::implicit_monitor;
use std::time::Instant;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&self, end: Instant) {
        waituntil!(self.count > 0 || Instant::now() >= end);
    }
}

fn main() {
    Counter::default().wait(Instant::now());
}
