//! A helper is not an operation.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    fn step(&mut self) {
        self.count += 1;
    }

    pub fn raise(&mut self) {
        self.step();
    }
}

fn main() {
    Counter::default().step();
}
