//! The block needs the attribute too.

use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Counter {
    count: usize,
}

impl Counter {
    pub fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {}
