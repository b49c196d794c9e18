//! A trait impl is ordinary Rust.

use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn new() -> Self {
        Self { count: 0 }
    }

    pub fn raise(&mut self) {
        self.count += 1;
    }
}

#[implicit_monitor]
impl Default for Counter {
    fn default() -> Self {
        Self::new()
    }
}

fn main() {
    Counter::default().raise();
}
