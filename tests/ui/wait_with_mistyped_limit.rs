//! A timeout is a `Duration`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        let _ = waituntil!(self.count > 0, timeout = 5);
    }
}

fn main() {
    Counter::default().wait();
}
