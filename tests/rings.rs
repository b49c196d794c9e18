//! The ring buffer: the protocol it gets, however it is spelled, and the near
//! misses that must not get it.

mod support;

use cortado::{Monitor, Protocol, implicit_monitor};
use std::cell::Cell;
use std::collections::HashSet;
use std::hash::Hash;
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

/// A module with a monitor `Ring`, which must be a parallel FIFO queue.
macro_rules! spelling {
    ($(#[$attribute:meta])* $name:ident { $($fields:tt)* } { $($methods:tt)* }) => {
        $(#[$attribute])*
        mod $name {
            use cortado::{Monitor, implicit_monitor};

            #[implicit_monitor]
            struct Ring { $($fields)* }

            #[implicit_monitor]
            impl Ring { $($methods)* }

            #[test]
            fn runs_put_and_take_in_parallel() {
                crate::assert_two_locks_and_an_atomic(&Ring::PROTOCOL, "count");
                crate::assert_parallel(&Ring::PROTOCOL, "put", "take");
                crate::watchdog(|| {
                    for capacity in crate::CAPACITIES {
                        let ring = Ring::new(capacity);
                        crate::assert_fifo(|item| ring.put(item), || ring.take());
                    }
                });
            }
        }
    };
}

mod spellings {
    spelling!(plain_slots { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(option_slots { slots: Vec<Option<u64>>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![None; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = Some(item);
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first].take().unwrap();
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(#[allow(clippy::assign_op_pattern)]
    long_assignments { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (1 + self.last) % self.slots.len();
            self.count = self.count + 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count = self.count - 1;
            item
        }
    });

    spelling!(flipped_comparisons { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.slots.len() > self.count);
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(0 < self.count);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(not_equal { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count != self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count != 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(at_least_one { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count >= 1);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(boxed_slice { slots: Box<[u64]>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity].into_boxed_slice(), first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(branch_to_wrap { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last += 1;
            if self.last == self.slots.len() {
                self.last = 0;
            }
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first += 1;
            if self.first >= self.slots.len() {
                self.first = 0;
            }
            self.count -= 1;
            item
        }
    });

    spelling!(if_else_to_wrap { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = if self.last + 1 == self.slots.len() { 0 } else { self.last + 1 };
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = if self.first + 1 < self.slots.len() { self.first + 1 } else { 0 };
            self.count -= 1;
            item
        }
    });

    spelling!(helper_to_wrap { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = self.after(self.last);
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = self.after(self.first);
            self.count -= 1;
            item
        }
        fn after(&self, index: usize) -> usize {
            (index + 1) % self.slots.len()
        }
    });

    spelling!(helpers_in_guards { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(!self.is_full());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(!self.is_empty());
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
        fn is_full(&self) -> bool {
            self.count == self.slots.len()
        }
        fn is_empty(&self) -> bool {
            self.count == 0
        }
    });

    spelling!(array { slots: [u64; 4], first: usize, last: usize, count: usize } {
        fn new(_: usize) -> Self {
            Self { slots: [0; 4], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < 4);
            self.slots[self.last] = item;
            self.last = (self.last + 1) % 4;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    spelling!(capacity_field { slots: Vec<u64>, first: usize, last: usize, count: usize, capacity: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0, capacity }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.capacity);
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.capacity;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.capacity;
            self.count -= 1;
            item
        }
    });

    spelling!(index_moved_first { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.last = (self.last + 1) % self.slots.len();
            self.slots[self.last] = item;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            self.first = (self.first + 1) % self.slots.len();
            let item = self.slots[self.first];
            self.count -= 1;
            item
        }
    });

    spelling!(index_saved_then_moved { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            let at = self.last;
            self.last = (at + 1) % self.slots.len();
            self.slots[at] = item;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let at = self.first;
            self.first = (at + 1) % self.slots.len();
            let item = self.slots[at];
            self.count -= 1;
            item
        }
    });
}

thread_local! {
    /// Set by a sequential model whose guard is false.
    static BLOCKED: Cell<bool> = const { Cell::new(false) };
}

/// How many items a near miss passes from its producer to its consumer.
const ITEMS: usize = 150;

/// Whether some order of `put(1..=ITEMS)` and as many `take`s on the sequential
/// `model` makes the `take`s return `taken`.
fn explains<M: Clone + Eq + Hash>(
    model: M,
    put: fn(&mut M, u64),
    take: fn(&mut M) -> u64,
    taken: &[u64],
) -> bool {
    let mut seen = HashSet::new();
    let mut open = vec![(0, 0, model)];
    while let Some((puts, takes, state)) = open.pop() {
        if (puts, takes) == (ITEMS, ITEMS) {
            return true;
        }
        if !seen.insert((puts, takes, state.clone())) {
            continue;
        }
        if puts < ITEMS {
            let mut next = state.clone();
            put(&mut next, puts as u64 + 1);
            if !BLOCKED.take() {
                open.push((puts + 1, takes, next));
            }
        }
        if takes < ITEMS {
            let mut next = state;
            let item = take(&mut next);
            if !BLOCKED.take() && item == taken[takes] {
                open.push((puts, takes + 1, next));
            }
        }
    }
    false
}

/// A module with a monitor `Ring` whose `put` and `take` can meet on a slot,
/// checked against the same tokens compiled as a plain struct. `$make` builds
/// either of the two in a state from which they do meet.
macro_rules! near_miss {
    ($name:ident($make:expr) { $($fields:tt)* } { $($methods:tt)* }) => {
        mod $name {
            use cortado::{Monitor, implicit_monitor};

            #[implicit_monitor]
            struct Ring { $($fields)* }

            #[implicit_monitor]
            impl Ring { $($methods)* }

            mod model {
                macro_rules! waituntil {
                    ($guard:expr) => {
                        let holds = $guard;
                        if !holds {
                            crate::BLOCKED.set(true);
                            return Default::default();
                        }
                    };
                }

                #[derive(Clone, PartialEq, Eq, Hash)]
                struct Ring { $($fields)* }

                impl Ring { $($methods)* }

                pub fn explains(taken: &[u64]) -> bool {
                    crate::explains($make, Ring::put, Ring::take, taken)
                }
            }

            #[test]
            fn loses_the_parallelism() {
                assert!(!Ring::PROTOCOL.run_in_parallel("put", "take"), "{}", Ring::PROTOCOL);
            }

            #[test]
            #[allow(unused_mut, reason = "only the model needs it")]
            fn behaves_as_written() {
                crate::watchdog(|| {
                    for _ in 0..10 {
                        let ring = $make;
                        let taken: Vec<u64> = std::thread::scope(|scope| {
                            let items = 1..=crate::ITEMS as u64;
                            scope.spawn(|| items.for_each(|item| ring.put(item)));
                            (0..crate::ITEMS).map(|_| ring.take()).collect()
                        });
                        assert!(model::explains(&taken), "no sequential run takes {taken:?}");
                    }
                    assert!(!model::explains(&[u64::MAX; crate::ITEMS]), "the model can refuse");
                });
            }
        }
    };
}

mod near_misses {
    near_miss!(guard_admits_one_too_many(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count <= self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(put_never_waits(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(take_waits_for_too_little(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: isize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len() as isize);
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count >= 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(indices_start_apart(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 1, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(count_starts_at_one(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 1 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(second_constructor(Ring::new(3).resumed_at(2))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
        fn resumed_at(&self, last: usize) -> Self {
            Self { slots: self.slots.clone(), first: 0, last, count: 0 }
        }
    });

    near_miss!(put_steps_by_two(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 2) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(both_step_by_two(Ring::new(4))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 2) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 2) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(put_stays_in_place(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(put_wraps_early(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last += 1;
            if self.last + 1 >= self.slots.len() {
                self.last = 0;
            }
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(mask_for_any_length(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) & (self.slots.len() - 1);
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) & (self.slots.len() - 1);
            self.count -= 1;
            item
        }
    });

    near_miss!(take_walks_backwards(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + self.slots.len() - 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(only_put_moves_first(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.last = (self.last + 1) % self.slots.len();
            self.slots[self.last] = item;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(put_also_clears_the_next_slot(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.slots[self.last] = 0;
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(take_also_reads_the_next_slot(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            let next = self.slots[self.first];
            self.count -= 1;
            item * 1000 + next
        }
    });

    near_miss!(take_reads_every_slot(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first] + self.slots.iter().sum::<u64>();
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(item_picks_the_slot(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            let at = (self.last + item as usize) % self.slots.len();
            self.slots[at] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(put_sometimes_keeps_its_index(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            if item != 77 {
                self.last = (self.last + 1) % self.slots.len();
            }
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(capacity_exceeds_the_slots(Ring::new(3))
    { slots: Vec<u64>, first: usize, last: usize, count: usize, capacity: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0, capacity: capacity + 1 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.capacity);
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
    });

    near_miss!(an_operation_moves_one_index({ let mut ring = Ring::new(3); ring.skip(); ring })
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
        fn skip(&mut self) {
            self.first = (self.first + 1) % self.slots.len();
        }
    });

    near_miss!(an_operation_resets_the_count({
        let mut ring = Ring::new(3);
        ring.put(0);
        ring.forget();
        ring
    })
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
        fn forget(&mut self) {
            self.count = 0;
        }
    });

    near_miss!(an_operation_adds_a_slot({
        let mut ring = Ring::new(2);
        ring.put(0);
        ring.put(0);
        ring.grow();
        ring
    })
    { slots: Vec<u64>, first: usize, last: usize, count: usize } {
        fn new(capacity: usize) -> Self {
            Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
        }
        fn put(&mut self, item: u64) {
            waituntil!(self.count < self.slots.len());
            self.slots[self.last] = item;
            self.last = (self.last + 1) % self.slots.len();
            self.count += 1;
        }
        fn take(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let item = self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            item
        }
        fn grow(&mut self) {
            self.slots.push(0);
        }
    });
}

/// A panic between `put`'s writes leaves `last` ahead of `count`. Poisoning
/// hides that state; `"continue"` does not.
#[implicit_monitor(on_panic = "continue")]
struct Interrupted {
    slots: Vec<u64>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl Interrupted {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
    }

    fn put(&mut self, item: u64) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = item;
        self.last = (self.last + 1) % self.slots.len();
        assert!(item != 13, "unlucky");
        self.count += 1;
    }

    fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = self.slots[self.first];
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item
    }
}

#[test]
fn a_ring_that_survives_a_panic_half_way_loses_the_parallelism() {
    assert!(!Interrupted::PROTOCOL.run_in_parallel("put", "take"), "{}", Interrupted::PROTOCOL);
    watchdog(|| {
        let ring = Interrupted::new(2);
        assert_eq!(support::panic_message(|| ring.put(13)), "unlucky");
        ring.put(1);
        ring.put(2);
        assert_eq!([ring.take(), ring.take()], [2, 1]);
    });
}
