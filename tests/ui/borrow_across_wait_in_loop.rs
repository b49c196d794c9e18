//! An iterator over a field is a borrow of it.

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

    pub fn wait(&mut self) {
        for item in &self.items {
            waituntil!(self.count > item.len());
        }
    }
}

fn main() {
    Counter::default().wait();
}
