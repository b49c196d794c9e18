//! A wait has one limit.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        waituntil!(self.count > 0, timeout = None, deadline = None);
    }
}

fn main() {
    Counter::default().wait();
}
