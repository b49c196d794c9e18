//! A borrow hidden in an opaque type is still a borrow.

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

    pub fn iter(&self) -> impl Iterator<Item = &String> {
        self.items.iter().take(self.count)
    }
}

fn main() {
    let _ = Counter::default().iter();
}
