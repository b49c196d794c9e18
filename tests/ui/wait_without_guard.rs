//! A wait needs a guard.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        waituntil!();
        self.count += 1;
    }
}

fn main() {
    Counter::default().wait();
}
