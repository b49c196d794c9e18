//! A misspelt field points at the name.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.cuont += 1;
    }
}

fn main() {
    Counter::default().raise();
}
