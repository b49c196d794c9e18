//! Only the block builds the struct.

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

fn main() {
    Counter { count: 1 }.raise();
}
