//! A bounded buffer that moves several items at a time.

use super::implicit_monitor;
use std::collections::VecDeque;

#[implicit_monitor]
pub struct BatchBuffer<T> {
    items: VecDeque<T>,
    capacity: usize,
}

#[implicit_monitor]
impl<T: Clone> BatchBuffer<T> {
    pub fn new(capacity: usize) -> Self {
        Self { items: VecDeque::with_capacity(capacity), capacity }
    }

    pub fn put(&mut self, batch: &[T]) {
        waituntil!(self.items.len() + batch.len() <= self.capacity);
        self.items.extend(batch.iter().cloned());
    }

    /// Appends the oldest `count` items to `into`.
    pub fn take(&mut self, count: usize, into: &mut Vec<T>) {
        waituntil!(self.items.len() >= count);
        into.extend(self.items.drain(..count));
    }
}
