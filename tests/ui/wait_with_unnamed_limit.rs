//! The limit has a name.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        waituntil!(self.count > 0, std::time::Duration::ZERO);
    }
}

fn main() {
    Counter::default().wait();
}
