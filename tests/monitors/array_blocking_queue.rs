//! A ring with the whole interface of the JDK's `ArrayBlockingQueue`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct ArrayBlockingQueue<T> {
    slots: Vec<Option<T>>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl<T> ArrayBlockingQueue<T> {
    pub fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| None).collect();
        Self { slots, first: 0, last: 0, count: 0 }
    }

    pub fn put(&mut self, item: T) {
        waituntil!(self.count < self.slots.len());
        self.enqueue(item);
    }

    pub fn take(&mut self) -> T {
        waituntil!(self.count > 0);
        self.dequeue()
    }

    /// Adds the item, or hands it back if the queue is full.
    pub fn offer(&mut self, item: T) -> Result<(), T> {
        if self.count == self.slots.len() {
            return Err(item);
        }
        self.enqueue(item);
        Ok(())
    }

    pub fn poll(&mut self) -> Option<T> {
        if self.count == 0 {
            return None;
        }
        Some(self.dequeue())
    }

    pub fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        if self.count == 0 {
            return None;
        }
        self.slots[self.first].clone()
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn remaining_capacity(&self) -> usize {
        self.slots.len() - self.count
    }

    pub fn contains(&self, item: &T) -> bool
    where
        T: PartialEq,
    {
        self.position(item).is_some()
    }

    /// Removes the oldest item equal to `item`, and moves the later ones up.
    pub fn remove(&mut self, item: &T) -> bool
    where
        T: PartialEq,
    {
        let Some(position) = self.position(item) else {
            return false;
        };
        let mut gap = (self.first + position) % self.slots.len();
        for _ in position + 1..self.count {
            let next = (gap + 1) % self.slots.len();
            self.slots[gap] = self.slots[next].take();
            gap = next;
        }
        self.slots[gap] = None;
        self.last = gap;
        self.count -= 1;
        true
    }

    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        (0..self.count)
            .filter_map(|offset| self.slots[(self.first + offset) % self.slots.len()].clone())
            .collect()
    }

    pub fn clear(&mut self) {
        for slot in &mut self.slots {
            *slot = None;
        }
        self.first = 0;
        self.last = 0;
        self.count = 0;
    }

    /// Takes up to `limit` items, oldest first.
    pub fn drain(&mut self, limit: usize) -> Vec<T> {
        let mut items = Vec::new();
        while self.count > 0 && items.len() < limit {
            items.push(self.dequeue());
        }
        items
    }

    fn enqueue(&mut self, item: T) {
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
    }

    fn dequeue(&mut self) -> T {
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item.expect("a counted slot is full")
    }

    fn position(&self, item: &T) -> Option<usize>
    where
        T: PartialEq,
    {
        (0..self.count).find(|offset| {
            self.slots[(self.first + offset) % self.slots.len()].as_ref() == Some(item)
        })
    }
}
