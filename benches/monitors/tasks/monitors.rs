//! The async monitors under test.

use std::collections::VecDeque;

use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Queue<T> {
    items: VecDeque<T>,
    capacity: usize,
}

#[implicit_monitor]
impl<T> Queue<T> {
    pub fn new(capacity: usize) -> Self {
        Self { items: VecDeque::with_capacity(capacity), capacity }
    }

    pub async fn put(&mut self, item: T) {
        waituntil!(self.items.len() < self.capacity);
        self.items.push_back(item);
    }

    pub async fn take(&mut self) -> T {
        waituntil!(!self.items.is_empty());
        self.items.pop_front().expect("the queue is not empty")
    }
}

#[implicit_monitor]
pub struct Semaphore {
    free: u32,
}

#[implicit_monitor]
impl Semaphore {
    pub fn new(free: u32) -> Self {
        Self { free }
    }

    pub async fn acquire(&mut self, permits: u32) {
        waituntil!(self.free >= permits, fair);
        self.free -= permits;
    }

    pub fn release(&mut self, permits: u32) {
        self.free += permits;
    }
}

/// First come, first served, as tokio's is.
#[implicit_monitor]
#[derive(Default)]
pub struct ReadersWriters {
    readers: u32,
    has_writer: bool,
}

#[implicit_monitor]
impl ReadersWriters {
    pub async fn start_read(&mut self) {
        waituntil!(!self.has_writer, fair = door);
        self.readers += 1;
    }

    pub fn end_read(&mut self) {
        self.readers -= 1;
    }

    pub async fn start_write(&mut self) {
        waituntil!(!self.has_writer && self.readers == 0, fair = door);
        self.has_writer = true;
    }

    pub fn end_write(&mut self) {
        self.has_writer = false;
    }
}

#[implicit_monitor]
#[derive(Default)]
pub struct Watch<T> {
    value: T,
    version: u64,
}

#[implicit_monitor]
impl<T: Clone> Watch<T> {
    pub fn send(&mut self, value: T) {
        self.value = value;
        self.version += 1;
    }

    pub async fn changed(&self, seen: u64) -> (u64, T) {
        waituntil!(self.version != seen);
        (self.version, self.value.clone())
    }
}

#[implicit_monitor]
#[derive(Default)]
pub struct Gate {
    is_open: bool,
    waiting: usize,
}

#[implicit_monitor]
impl Gate {
    pub async fn pass(&mut self, in_turn: bool) {
        self.waiting += 1;
        if in_turn {
            waituntil!(self.is_open, fair, on_cancel = self.waiting -= 1);
        } else {
            waituntil!(self.is_open, on_cancel = self.waiting -= 1);
        }
        self.waiting -= 1;
    }

    pub fn open(&mut self) {
        self.is_open = true;
    }

    pub fn waiting(&self) -> usize {
        self.waiting
    }
}
