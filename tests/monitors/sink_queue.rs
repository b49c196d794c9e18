//! A ring that refuses items when full, like Hadoop's `SinkQueue`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct SinkQueue<T> {
    slots: Vec<Option<T>>,
    capacity: usize,
    head: usize,
    tail: usize,
    size: usize,
}

#[implicit_monitor]
impl<T> SinkQueue<T> {
    pub fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| None).collect();
        Self { slots, capacity, head: 0, tail: 0, size: 0 }
    }

    pub fn enqueue(&mut self, item: T) -> bool {
        if self.size == self.capacity {
            return false;
        }
        self.tail = (self.tail + 1) % self.capacity;
        self.slots[self.tail] = Some(item);
        self.size += 1;
        true
    }

    pub fn dequeue(&mut self) -> T {
        waituntil!(self.size > 0);
        self.head = (self.head + 1) % self.capacity;
        let item = self.slots[self.head].take();
        self.size -= 1;
        item.expect("a counted slot is full")
    }

    pub fn clear(&mut self) {
        for slot in &mut self.slots {
            *slot = None;
        }
        self.head = 0;
        self.tail = 0;
        self.size = 0;
    }

    pub fn len(&self) -> usize {
        self.size
    }
}
