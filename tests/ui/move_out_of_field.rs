//! A field cannot be moved out of a shared monitor.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<String>,
}

#[implicit_monitor]
impl Counter {
    pub fn take(&mut self) -> Vec<String> {
        self.items
    }
}

fn main() {
    Counter::default().take();
}
