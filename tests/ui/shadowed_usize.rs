//! A type called `usize` must be the real one.

use cortado::implicit_monitor;

#[allow(non_camel_case_types)]
type usize = u8;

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
    Counter::default().raise();
}
