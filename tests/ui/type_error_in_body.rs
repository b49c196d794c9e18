//! A type error points at the expression.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.count = "one";
    }
}

fn main() {
    Counter::default().raise();
}
