//! An unknown option lists the known ones.

use cortado::implicit_monitor;

#[implicit_monitor(fair = true)]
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
