//! The ring buffer: the protocol it gets, however it is spelled, and the near
//! misses that must not get it.

mod near_misses;
mod other_operations;
mod spellings;
#[path = "../support/mod.rs"]
mod support;

use cortado::{Monitor, Protocol, implicit_monitor};
use std::thread;
use support::{on_threads, watchdog, woken_by};

const CAPACITIES: [usize; 4] = [1, 2, 3, 8];

/// Three producers and three consumers: every item arrives once, and each
/// consumer sees each producer's items in order.
fn assert_fifo(put: impl Fn(u64) + Sync, take: impl Fn() -> u64 + Sync) {
    const EACH: u64 = 400;
    let received = on_threads(6, |role| match role as u64 {
        producer @ 0..3 => {
            (0..EACH).for_each(|index| put(producer * EACH + index));
            Vec::new()
        }
        _ => (0..EACH).map(|_| take()).collect(),
    });
    for items in &received {
        for producer in 0..3 {
            assert!(items.iter().filter(|&item| item / EACH == producer).is_sorted(), "{items:?}");
        }
    }
    let mut all = received.concat();
    all.sort_unstable();
    assert_eq!(all, Vec::from_iter(0..3 * EACH));
}

/// Proving two slots distinct takes Z3.
#[track_caller]
fn assert_parallel(protocol: &Protocol, a: &str, b: &str) {
    if cfg!(feature = "z3") {
        assert!(protocol.run_in_parallel(a, b), "{a} and {b} share a lock:\n{protocol}");
    }
}

#[track_caller]
fn assert_two_locks_and_an_atomic(protocol: &Protocol, count: &str) {
    if cfg!(feature = "z3") {
        assert_eq!(protocol.locks(), 2, "{protocol}");
        assert_eq!(protocol.atomic_fields(), [count], "{protocol}");
    }
}

/// The generic queue, with the given options and further methods.
macro_rules! queue {
    ($name:ident($($options:tt)*) { $($methods:tt)* }) => {
        #[implicit_monitor($($options)*)]
        struct $name<T> {
            slots: Vec<Option<T>>,
            first: usize,
            last: usize,
            count: usize,
        }

        #[implicit_monitor]
        impl<T> $name<T> {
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

            $($methods)*
        }
    };
}

queue!(Queue() {});
queue!(Races(locking = "races") {});
queue!(Single(locking = "single") {});
queue!(Measured() {
    pub fn len(&self) -> usize {
        self.count
    }
});
queue!(Polled() {
    pub fn offer(&mut self, item: T) -> Result<(), T> {
        if self.count == self.slots.len() {
            return Err(item);
        }
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
        Ok(())
    }

    pub fn poll(&mut self) -> Option<T> {
        if self.count == 0 {
            return None;
        }
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item
    }
});
queue!(Cleared() {
    pub fn clear(&mut self) -> usize {
        let dropped = self.count;
        for slot in &mut self.slots {
            *slot = None;
        }
        self.first = 0;
        self.last = 0;
        self.count = 0;
        dropped
    }
});

#[test]
fn the_queue_gets_two_locks_and_an_atomic_count() {
    let protocol = Queue::<String>::PROTOCOL;
    assert_two_locks_and_an_atomic(&protocol, "count");
    assert_parallel(&protocol, "put", "take");
    assert_eq!([protocol.locks_taken("put"), protocol.locks_taken("take")], [1, 1]);
    assert!(!protocol.run_in_parallel("put", "put"));
    assert!(!protocol.run_in_parallel("take", "take"));
}

#[test]
fn the_queue_moves_owned_items_in_order() {
    watchdog(|| {
        for capacity in CAPACITIES {
            let queue = Queue::new(capacity);
            assert_fifo(|item| queue.put(Box::new(item)), || *queue.take());
        }
    });
}

#[test]
fn the_queue_drops_each_item_left_in_it_once() {
    watchdog(|| {
        let item = std::sync::Arc::new(());
        let queue = Queue::new(3);
        (0..3).for_each(|_| queue.put(item.clone()));
        drop(queue.take());
        assert_eq!(std::sync::Arc::strong_count(&item), 3);
        drop(queue);
        assert_eq!(std::sync::Arc::strong_count(&item), 1);
    });
}

#[test]
fn races_and_single_get_one_lock() {
    for protocol in [Races::<u64>::PROTOCOL, Single::<u64>::PROTOCOL] {
        assert_eq!(protocol.locks(), 1, "{protocol}");
        assert!(!protocol.run_in_parallel("put", "take"), "{protocol}");
    }
    watchdog(|| {
        let (races, single) = (Races::new(2), Single::new(2));
        assert_fifo(|item| races.put(item), || races.take());
        assert_fifo(|item| single.put(item), || single.take());
    });
}

#[test]
fn len_takes_no_lock_and_stays_in_range() {
    let protocol = Measured::<u64>::PROTOCOL;
    assert_two_locks_and_an_atomic(&protocol, "count");
    assert_parallel(&protocol, "put", "take");
    if cfg!(feature = "z3") {
        assert_eq!(protocol.locks_taken("len"), 0, "{protocol}");
    }
    watchdog(|| {
        let queue = Measured::new(2);
        let put = |item| {
            queue.put(item);
            assert!(queue.len() <= 2);
        };
        let take = || {
            assert!(queue.len() <= 2);
            queue.take()
        };
        assert_fifo(put, take);
        assert_eq!(queue.len(), 0);
    });
}

#[test]
fn offer_and_poll_keep_the_parallelism() {
    for producer in ["put", "offer"] {
        for consumer in ["take", "poll"] {
            assert_parallel(&Polled::<u64>::PROTOCOL, producer, consumer);
        }
    }
    watchdog(|| {
        for capacity in CAPACITIES {
            let queue = Polled::new(capacity);
            assert_fifo(
                |item| queue.offer(item).unwrap_or_else(|item| queue.put(item)),
                || queue.poll().unwrap_or_else(|| queue.take()),
            );
        }
        let queue = Polled::new(0);
        assert_eq!((queue.offer(1), queue.poll()), (Err(1), None));
    });
}

#[test]
fn clear_excludes_both_ends_without_joining_them() {
    let protocol = Cleared::<u64>::PROTOCOL;
    assert_parallel(&protocol, "put", "take");
    assert_eq!(protocol.locks_taken("clear"), protocol.locks(), "{protocol}");
    watchdog(|| {
        const ITEMS: usize = 3000;
        let queue = Cleared::new(3);
        let (taken, cleared) = thread::scope(|scope| {
            let producer = scope.spawn(|| (0..ITEMS).for_each(|item| queue.put(Some(item))));
            let consumer = scope.spawn(|| Vec::from_iter(std::iter::from_fn(|| queue.take())));
            let mut cleared = 0;
            while !producer.is_finished() {
                cleared += queue.clear();
                thread::yield_now();
            }
            queue.put(None);
            (consumer.join().unwrap(), cleared)
        });
        assert!(taken.is_sorted_by(|a, b| a < b), "{taken:?}");
        assert_eq!(taken.len() + cleared, ITEMS);
    });
}

#[implicit_monitor]
struct Conveyor {
    size: usize,
    tail: usize,
    belt: Vec<Option<u64>>,
    head: usize,
}

#[implicit_monitor]
impl Conveyor {
    fn unload(&mut self) -> u64 {
        waituntil!(self.size > 0);
        let parcel = self.belt[self.head].take();
        self.head = (self.head + 1) % self.belt.len();
        self.size -= 1;
        parcel.unwrap()
    }

    fn load(&mut self, parcel: u64) {
        waituntil!(self.size < self.belt.len());
        self.belt[self.tail] = Some(parcel);
        self.tail = (self.tail + 1) % self.belt.len();
        self.size += 1;
    }

    fn of_length(n: usize) -> Conveyor {
        Conveyor { head: 0, belt: vec![None; n], size: 0, tail: 0 }
    }
}

#[test]
fn names_and_order_do_not_matter() {
    assert_two_locks_and_an_atomic(&Conveyor::PROTOCOL, "size");
    assert_parallel(&Conveyor::PROTOCOL, "load", "unload");
    watchdog(|| {
        let conveyor = Conveyor::of_length(3);
        assert_fifo(|parcel| conveyor.load(parcel), || conveyor.unload());
    });
}

#[implicit_monitor]
struct Closable {
    slots: Vec<Option<u64>>,
    first: usize,
    last: usize,
    count: usize,
    closed: bool,
}

#[implicit_monitor]
impl Closable {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![None; capacity], first: 0, last: 0, count: 0, closed: false }
    }

    fn put(&mut self, item: u64) -> bool {
        waituntil!(self.count < self.slots.len() || self.closed);
        if self.closed {
            return false;
        }
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
        true
    }

    fn take(&mut self) -> Option<u64> {
        waituntil!(self.count > 0 || self.closed);
        if self.count == 0 {
            return None;
        }
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item
    }

    fn close(&mut self) {
        self.closed = true;
    }
}

#[test]
fn a_close_flag_in_the_guards_keeps_the_parallelism() {
    assert_parallel(&Closable::PROTOCOL, "put", "take");
    watchdog(|| {
        let ring = Closable::new(2);
        assert_fifo(|item| assert!(ring.put(item)), || ring.take().unwrap());
        let until_closed = || {
            on_threads(2, |role| match role {
                0 => Vec::from_iter((0..).take_while(|&item| ring.put(item))),
                _ => Vec::from_iter(std::iter::from_fn(|| ring.take())),
            })
        };
        let ends = woken_by(until_closed, || ring.close());
        assert_eq!(ends[0], ends[1], "every accepted item is delivered");
    });
}
