//! A guard is a `bool`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        waituntil!(self.count);
    }
}

fn main() {
    Counter::default().wait();
}
