//! No borrow of the state leaves an operation.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<String>,
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn clear(&mut self) {
        self.items.clear();
    }

    pub fn first(&self) -> &str {
        &self.items[self.count]
    }
}

fn main() {
    Counter::default().first();
}
