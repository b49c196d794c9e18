//! A bounded queue on a ring of slots.

use super::implicit_monitor;

#[implicit_monitor]
pub struct Queue<T> {
    slots: Vec<Option<T>>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl<T> Queue<T> {
    pub fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| None).collect();
        Self { slots, first: 0, last: 0, count: 0 }
    }

    pub fn put(&mut self, item: T) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
    }

    pub fn take(&mut self) -> T {
        waituntil!(self.count > 0);
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item.expect("a counted slot is full")
    }

    pub fn len(&self) -> usize {
        self.count
    }
}
