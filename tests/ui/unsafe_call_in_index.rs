//! An index is never inside an `unsafe` block.

use cortado::implicit_monitor;

unsafe fn dangerous() -> usize {
    1
}

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    slots: Vec<u8>,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.slots[dangerous()] = 1;
    }
}

fn main() {
    Counter::default().raise();
}
