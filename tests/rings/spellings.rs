//! The same ring, written in many ways.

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

spelling!(associated_function { slots: Vec<u64>, first: usize, last: usize, count: usize } {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
    }
    fn put(&mut self, item: u64) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = item;
        self.last = Self::next(self.last, self.slots.len());
        self.count += 1;
    }
    fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = self.slots[self.first];
        self.first = Self::next(self.first, self.slots.len());
        self.count -= 1;
        item
    }
    fn next(index: usize, length: usize) -> usize {
        if index + 1 >= length { 0 } else { index + 1 }
    }
});

spelling!(narrow_count { slots: Vec<u64>, first: usize, last: usize, count: u32, capacity: u32 } {
    fn new(capacity: usize) -> Self {
        let capacity = capacity as u32;
        Self { slots: vec![0; capacity as usize], first: 0, last: 0, count: 0, capacity }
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

spelling!(filled_by_a_loop { slots: Vec<Option<u64>>, first: usize, last: usize, count: usize, capacity: usize } {
    fn new(capacity: usize) -> Self {
        let mut slots = Vec::with_capacity(capacity);
        slots.resize_with(capacity, || None);
        Self { slots, first: 0, last: 0, count: 0, capacity }
    }
    fn put(&mut self, item: u64) {
        waituntil!(self.count < self.capacity);
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.capacity;
        self.count += 1;
    }
    fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = self.slots[self.first].take().unwrap();
        self.first = (self.first + 1) % self.capacity;
        self.count -= 1;
        item
    }
});

spelling!(going_backwards { slots: Vec<u64>, first: usize, last: usize, count: usize } {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
    }
    fn put(&mut self, item: u64) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = item;
        self.last = self.before(self.last);
        self.count += 1;
    }
    fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = self.slots[self.first];
        self.first = self.before(self.first);
        self.count -= 1;
        item
    }
    fn before(&self, index: usize) -> usize {
        if index == 0 { self.slots.len() - 1 } else { index - 1 }
    }
});

spelling!(counting_free_slots { slots: Vec<u64>, first: usize, last: usize, count: usize } {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![0; capacity], first: 0, last: 0, count: capacity }
    }
    fn put(&mut self, item: u64) {
        waituntil!(self.count > 0);
        self.slots[self.last] = item;
        self.last = (self.last + 1) % self.slots.len();
        self.count -= 1;
    }
    fn take(&mut self) -> u64 {
        waituntil!(self.count < self.slots.len());
        let item = self.slots[self.first];
        self.first = (self.first + 1) % self.slots.len();
        self.count += 1;
        item
    }
});

spelling!(in_two_steps { slots: Vec<u64>, first: usize, last: usize, count: usize } {
    fn new(capacity: usize) -> Self {
        Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
    }
    fn put(&mut self, item: u64) {
        waituntil!(self.count < self.slots.len());
        let at = self.last;
        self.last += 1;
        self.last %= self.slots.len();
        self.slots[at] = item;
        self.count += 1;
    }
    fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = std::mem::take(&mut self.slots[self.first]);
        self.count -= 1;
        self.first += 1;
        self.first %= self.slots.len();
        item
    }
});
