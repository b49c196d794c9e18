//! Another `impl` block cannot reach a field.

use cortado::implicit_monitor;

#[implicit_monitor]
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

impl Counter {
    pub fn peek(&self) -> usize {
        self.count
    }
}

fn main() {
    Counter::default().peek();
}
