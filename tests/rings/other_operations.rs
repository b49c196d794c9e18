//! Further operations, written in many ways, that must leave `put` and `take` parallel.

use std::collections::VecDeque;

/// A module with a monitor `Ring` that has these methods too. After each of several histories,
/// `$check` applies one of them to the ring and the same to a model.
macro_rules! ring_with {
    ($name:ident, $check:ident { $($methods:tt)* }) => {
        mod $name {
            use cortado::{Monitor, implicit_monitor};

            #[implicit_monitor]
            struct Ring {
                slots: Vec<Option<u64>>,
                first: usize,
                last: usize,
                count: usize,
            }

            #[implicit_monitor]
            impl Ring {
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
                    self.dequeue()
                }

                fn dequeue(&mut self) -> u64 {
                    let item = self.slots[self.first].take();
                    self.first = (self.first + 1) % self.slots.len();
                    self.count -= 1;
                    item.unwrap()
                }

                pub(self) fn len(&self) -> usize {
                    self.count
                }

                $($methods)*
            }

            #[test]
            fn keeps_the_ring_parallel_and_in_order() {
                crate::assert_two_locks_and_an_atomic(&Ring::PROTOCOL, "count");
                crate::assert_parallel(&Ring::PROTOCOL, "put", "take");
                crate::watchdog(|| {
                    for (turned, held, argument) in super::histories() {
                        let ring = Ring::new(super::CAPACITY);
                        for _ in 0..turned {
                            ring.put(0);
                            ring.take();
                        }
                        let mut model = super::VecDeque::from_iter(0..held);
                        model.iter().for_each(|&item| ring.put(item));
                        $check!(ring, model, argument);
                        assert_eq!(ring.len(), model.len());
                        while model.len() < super::CAPACITY {
                            model.push_back(9);
                            ring.put(9);
                        }
                        model.into_iter().for_each(|item| assert_eq!(ring.take(), item));
                    }
                });
            }
        }
    };
}

const CAPACITY: usize = 4;

/// How far the ring has turned, how many items it holds, and an argument.
fn histories() -> impl Iterator<Item = (u64, u64, u64)> {
    (0..125).map(|index| (index % 5, index / 5 % 5, index / 25))
}

macro_rules! drains {
    ($ring:ident, $model:ident, $limit:ident) => {{
        let expected = Vec::from_iter($model.drain(..$model.len().min($limit as usize)));
        assert_eq!($ring.drain($limit as usize), expected);
    }};
}

macro_rules! clears {
    ($ring:ident, $model:ident, $times:ident) => {
        for _ in 0..$times {
            $ring.clear();
            $model.clear();
        }
    };
}

macro_rules! removes {
    ($ring:ident, $model:ident, $item:ident) => {
        assert_eq!($ring.remove(&$item), $model.remove($item as usize).is_some())
    };
}

macro_rules! polls {
    ($ring:ident, $model:ident, $times:ident) => {{
        assert_eq!(Ring::PROTOCOL.locks_taken("poll"), 1);
        (0..$times).for_each(|_| assert_eq!($ring.poll(), $model.pop_front()));
    }};
}

ring_with!(drain_by_a_counted_loop, drains {
    fn drain(&mut self, n: usize) -> Vec<u64> {
        let k = n.min(self.count);
        let mut out = Vec::with_capacity(k);
        for _ in 0..k {
            out.push(self.dequeue());
        }
        out
    }
});

ring_with!(drain_by_collecting, drains {
    fn drain(&mut self, n: usize) -> Vec<u64> {
        (0..n.min(self.count)).map(|_| self.dequeue()).collect()
    }
});

ring_with!(drain_then_lower_the_count, drains {
    fn drain(&mut self, n: usize) -> Vec<u64> {
        let n = std::cmp::min(n, self.count);
        let mut out = Vec::new();
        for _ in 0..n {
            out.push(self.slots[self.first].take().unwrap());
            self.first = (self.first + 1) % self.slots.len();
        }
        self.count -= n;
        out
    }
});

ring_with!(drain_by_offsets, drains {
    fn drain(&mut self, n: usize) -> Vec<u64> {
        let n = n.min(self.count);
        let cap = self.slots.len();
        let out = (0..n).filter_map(|i| self.slots[(self.first + i) % cap].take()).collect();
        self.first = (self.first + n) % cap;
        self.count -= n;
        out
    }
});

ring_with!(clear_by_filling, clears {
    fn clear(&mut self) {
        self.slots.fill_with(|| None);
        self.first = self.last;
        self.count = 0;
    }
});

ring_with!(clear_by_taking, clears {
    fn clear(&mut self) {
        while self.count > 0 {
            self.dequeue();
        }
    }
});

ring_with!(remove_by_walking_round, removes {
    fn remove(&mut self, item: &u64) -> bool {
        if self.count == 0 {
            return false;
        }
        let mut i = self.first;
        loop {
            if self.slots[i].as_ref() == Some(item) {
                self.remove_at(i);
                return true;
            }
            i = (i + 1) % self.slots.len();
            if i == self.last {
                return false;
            }
        }
    }
    fn remove_at(&mut self, index: usize) {
        if index == self.first {
            self.slots[index] = None;
            self.first = (self.first + 1) % self.slots.len();
        } else {
            let mut i = index;
            loop {
                let next = (i + 1) % self.slots.len();
                if next == self.last {
                    self.slots[i] = None;
                    self.last = i;
                    break;
                }
                self.slots[i] = self.slots[next].take();
                i = next;
            }
        }
        self.count -= 1;
    }
});

ring_with!(remove_after_a_search, removes {
    fn remove(&mut self, item: &u64) -> bool {
        let cap = self.slots.len();
        let mut found = None;
        for i in 0..self.count {
            if self.slots[(self.first + i) % cap].as_ref() == Some(item) {
                found = Some(i);
                break;
            }
        }
        let Some(pos) = found else { return false };
        for i in pos..self.count - 1 {
            self.slots.swap((self.first + i) % cap, (self.first + i + 1) % cap);
        }
        self.last = (self.last + cap - 1) % cap;
        self.slots[self.last] = None;
        self.count -= 1;
        true
    }
});

ring_with!(remove_with_a_searching_helper, removes {
    #[allow(clippy::manual_find)]
    fn index_of(&self, item: &u64) -> Option<usize> {
        for i in 0..self.count {
            if self.slots[(self.first + i) % self.slots.len()].as_ref() == Some(item) {
                return Some(i);
            }
        }
        None
    }
    fn remove(&mut self, item: &u64) -> bool {
        match self.index_of(item) {
            None => false,
            Some(mut k) => {
                let cap = self.slots.len();
                while k + 1 < self.count {
                    self.slots[(self.first + k) % cap] =
                        self.slots[(self.first + k + 1) % cap].take();
                    k += 1;
                }
                self.count -= 1;
                self.last = (self.first + self.count) % cap;
                self.slots[self.last] = None;
                true
            }
        }
    }
});

ring_with!(remove_after_a_while, removes {
    fn remove(&mut self, item: &u64) -> bool {
        let cap = self.slots.len();
        let mut k = 0;
        while k < self.count && self.slots[(self.first + k) % cap].as_ref() != Some(item) {
            k += 1;
        }
        if k == self.count {
            return false;
        }
        for j in k + 1..self.count {
            self.slots[(self.first + j - 1) % cap] = self.slots[(self.first + j) % cap].take();
        }
        self.last = if self.last == 0 { cap - 1 } else { self.last - 1 };
        self.slots[self.last] = None;
        self.count -= 1;
        true
    }
});

ring_with!(remove_with_a_flag, removes {
    fn remove(&mut self, item: &u64) -> bool {
        let cap = self.slots.len();
        let mut removed = false;
        for i in 0..self.count {
            let at = (self.first + i) % cap;
            if removed {
                self.slots[(at + cap - 1) % cap] = self.slots[at].take();
            } else if self.slots[at].as_ref() == Some(item) {
                self.slots[at] = None;
                removed = true;
            }
        }
        if removed {
            self.last = (self.last + cap - 1) % cap;
            self.count -= 1;
        }
        removed
    }
});

ring_with!(remove_by_position, removes {
    fn remove(&mut self, item: &u64) -> bool {
        let cap = self.slots.len();
        let pos =
            (0..self.count).position(|i| self.slots[(self.first + i) % cap].as_ref() == Some(item));
        if pos.is_none() {
            return false;
        }
        for i in pos.unwrap()..self.count - 1 {
            self.slots.swap((self.first + i) % cap, (self.first + i + 1) % cap);
        }
        self.last = (self.last + cap - 1) % cap;
        self.slots[self.last] = None;
        self.count -= 1;
        true
    }
});

ring_with!(poll_by_a_match, polls {
    fn poll(&mut self) -> Option<u64> {
        match self.count {
            0 => None,
            _ => Some(self.dequeue()),
        }
    }
});

ring_with!(poll_by_then, polls {
    fn poll(&mut self) -> Option<u64> {
        (self.count > 0).then(|| self.dequeue())
    }
});

ring_with!(poll_through_a_getter, polls {
    fn poll(&mut self) -> Option<u64> {
        if self.len() == 0 { None } else { Some(self.dequeue()) }
    }
});
