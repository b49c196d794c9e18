//! Each kind of generated code, under every lint.

use monitors::implicit_monitor;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// A ring, which gets two locks and parallel slots.
#[implicit_monitor(crate = monitors)]
#[derive(Debug)]
pub struct Ring<T> {
    slots: Vec<Option<T>>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl<T> Ring<T> {
    /// An empty ring.
    #[must_use]
    pub fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| None).collect();
        Self { slots, first: 0, last: 0, count: 0 }
    }

    /// Waits for room.
    pub fn put(&mut self, item: T) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = Some(item);
        self.last = self.after(self.last);
        self.count += 1;
    }

    /// Waits for an item.
    pub fn take(&mut self) -> Option<T> {
        waituntil!(self.count > 0);
        let item = self.slots[self.first].take();
        self.first = self.after(self.first);
        self.count -= 1;
        item
    }

    fn after(&self, index: usize) -> usize {
        (index + 1) % self.slots.len()
    }
}

/// A single word, which needs no lock.
#[implicit_monitor(crate = ::monitors)]
#[derive(Debug, Default)]
pub struct Latch {
    open: bool,
}

#[implicit_monitor]
impl Latch {
    /// Lets every waiter through.
    pub fn open(&mut self) {
        self.open = true;
    }

    /// Whether the latch opened in time.
    #[must_use]
    pub fn wait(&self, timeout: Duration) -> bool {
        waituntil!(self.open, timeout = timeout)
    }
}

/// A collection under one lock, with every kind of receiver.
#[implicit_monitor(crate = monitors, locking = "single", on_panic = "continue")]
#[derive(Debug, Default)]
pub struct Inbox {
    numbers: VecDeque<u32>,
}

#[implicit_monitor]
impl Inbox {
    /// Queues a number and returns another handle.
    ///
    /// # Errors
    ///
    /// If `text` is not a number.
    pub fn push(self: &Arc<Self>, text: &str) -> Result<Arc<Self>, std::num::ParseIntError> {
        self.numbers.push_back(text.parse()?);
        Ok(Arc::clone(self))
    }

    /// Waits for `count` numbers and adds them up.
    #[must_use]
    pub fn sum(&mut self, count: usize) -> u32 {
        waituntil!(self.numbers.len() >= count);
        self.numbers.drain(..count).sum()
    }

    /// What is left.
    #[must_use]
    pub fn into_numbers(self) -> VecDeque<u32> {
        self.numbers
    }
}

/// A queue with two ends, for tasks and threads.
#[implicit_monitor(crate = monitors)]
#[derive(Debug, Default)]
pub struct Mailbox {
    letters: VecDeque<String>,
    names: Vec<String>,
    waiting: u32,
}

#[implicit_monitor]
impl Mailbox {
    /// Files a letter or a name.
    pub fn post(&mut self, is_letter: bool, text: String) {
        if is_letter {
            self.letters.push_back(text);
        } else {
            self.names.insert(0, text);
        }
    }

    /// Waits for a letter.
    #[blocking(next_blocking)]
    #[must_use]
    pub async fn next(&mut self) -> Option<String> {
        self.waiting += 1;
        waituntil!(!self.letters.is_empty(), fair, on_cancel = self.waiting -= 1);
        self.waiting -= 1;
        self.letters.pop_front()
    }

    /// Waits for a name, and then for a letter.
    pub async fn next_after(&mut self, name: String) -> Option<String> {
        waituntil!(self.names.contains(&name));
        std::future::ready(()).await;
        self.next().await
    }
}
