//! Rings whose `put` and `take` really can meet on a slot.

use std::cell::Cell;
use std::collections::HashSet;
use std::hash::Hash;

use cortado::{Monitor, implicit_monitor};

use crate::support::watchdog;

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
                            crate::near_misses::BLOCKED.set(true);
                            return Default::default();
                        }
                    };
                }

                #[derive(Clone, PartialEq, Eq, Hash)]
                struct Ring { $($fields)* }

                impl Ring { $($methods)* }

                pub fn explains(taken: &[u64]) -> bool {
                    crate::near_misses::explains($make, Ring::put, Ring::take, taken)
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
                            let items = 1..=crate::near_misses::ITEMS as u64;
                            let producer = scope.spawn(|| items.for_each(|item| ring.put(item)));
                            let taken = (0..crate::near_misses::ITEMS).map(|_| ring.take()).collect();
                            // ThreadSanitizer sees this join, but not the one at the end of the scope.
                            producer.join().unwrap();
                            taken
                        });
                        assert!(model::explains(&taken), "no sequential run takes {taken:?}");
                    }
                    assert!(!model::explains(&[u64::MAX; crate::near_misses::ITEMS]), "the model can refuse");
                });
            }
        }
    };
}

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
        assert_eq!(crate::support::panic_message(|| ring.put(13)), "unlucky");
        ring.put(1);
        ring.put(2);
        assert_eq!([ring.take(), ring.take()], [2, 1]);
    });
}
