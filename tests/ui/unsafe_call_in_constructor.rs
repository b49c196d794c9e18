//! An initializer is never inside an `unsafe` block.

use cortado::implicit_monitor;

unsafe fn dangerous() -> usize {
    1
}

#[implicit_monitor]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn new() -> Self {
        Self { count: dangerous() }
    }

    pub fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {
    Counter::new().raise();
}
