//! Only `Default` and `Debug` can be derived.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default, Clone)]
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
