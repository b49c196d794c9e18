//! A helper that writes cannot be called from a guard, whatever its receiver.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    fn raised(&self) -> usize {
        self.count += 1;
        self.count
    }

    pub fn wait(&self) {
        waituntil!(self.raised() > 3);
    }
}

fn main() {
    Counter::default().wait();
}
