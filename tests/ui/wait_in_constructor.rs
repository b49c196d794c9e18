//! Only a method on the shared monitor can wait.

use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn new(count: usize) -> Self {
        waituntil!(count > 0);
        Self { count }
    }

    pub fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {
    Counter::new(1).raise();
}
