//! A body is never inside an `unsafe` block.

use cortado::implicit_monitor;

unsafe fn dangerous() -> usize {
    1
}

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.count += dangerous();
    }
}

fn main() {
    Counter::default().raise();
}
