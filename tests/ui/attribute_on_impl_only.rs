//! The struct needs the attribute too.

use cortado::implicit_monitor;

pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {}
