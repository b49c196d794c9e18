//! Producers and consumers over a ring buffer, and the protocol that it gets.
//!
//! With `--dot`, prints only the fragment graph, for Graphviz.

use cortado::{Monitor, implicit_monitor};
use std::{env, thread};

#[implicit_monitor]
struct Queue<T> {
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
}

const PAIRS: u64 = 4;
const ITEMS_EACH: u64 = 100_000;
const CAPACITY: usize = 16;

fn main() {
    let protocol = Queue::<u64>::PROTOCOL;
    if env::args().any(|argument| argument == "--dot") {
        print!("{}", protocol.to_dot());
        return;
    }

    let queue = Queue::new(CAPACITY);
    let sum: u64 = thread::scope(|scope| {
        for _ in 0..PAIRS {
            scope.spawn(|| (1..=ITEMS_EACH).for_each(|item| queue.put(item)));
        }
        let consumers: Vec<_> = (0..PAIRS)
            .map(|_| scope.spawn(|| (0..ITEMS_EACH).map(|_| queue.take()).sum::<u64>()))
            .collect();
        consumers.into_iter().map(|consumer| consumer.join().unwrap()).sum()
    });
    assert_eq!(sum, PAIRS * ITEMS_EACH * (ITEMS_EACH + 1) / 2);

    let items = PAIRS * ITEMS_EACH;
    println!(
        "{PAIRS} producers passed {items} items to {PAIRS} consumers through {CAPACITY} slots."
    );
    println!("\n{protocol}");
}
