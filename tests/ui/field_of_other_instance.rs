//! An operation cannot reach the fields of another monitor.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
    }
}

fn main() {
    Counter::default().add(&Counter::default());
}
