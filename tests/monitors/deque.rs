//! A bounded queue on a `VecDeque`.

use super::implicit_monitor;
use std::collections::VecDeque;

#[implicit_monitor]
pub struct BoundedDeque<T> {
    items: VecDeque<T>,
    capacity: usize,
}

#[implicit_monitor]
impl<T> BoundedDeque<T> {
    pub fn new(capacity: usize) -> Self {
        Self { items: VecDeque::with_capacity(capacity), capacity }
    }

    pub fn put(&mut self, item: T) {
        waituntil!(self.items.len() < self.capacity);
        self.items.push_back(item);
    }

    pub fn take(&mut self) -> T {
        waituntil!(!self.items.is_empty());
        self.items.pop_front().expect("the queue is not empty")
    }
}
