//! `elapsed` reads the clock.

use cortado::implicit_monitor;
use std::time::Instant;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&self, start: Instant) {
        waituntil!(self.count > 0 || start.elapsed().as_secs() > 1);
    }
}

fn main() {
    Counter::default().wait(Instant::now());
}
