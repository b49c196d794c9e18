//! A closure cannot wait.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        (0..3).for_each(|least| waituntil!(self.count > least));
    }
}

fn main() {
    Counter::default().wait();
}
