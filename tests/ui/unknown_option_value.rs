//! An unknown value lists the known ones.

use cortado::implicit_monitor;

#[implicit_monitor(locking = "coarse")]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {
    Counter::default().raise();
}
