//! A borrow error points at both borrows.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<String>,
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn grow(&mut self) {
        let first = &self.items[0];
        self.items.push(String::new());
        self.count = first.len();
    }
}

fn main() {
    Counter::default().grow();
}
