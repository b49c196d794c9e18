//! Each fact that the analysis assumes, and a monitor for which it would be false.
//! `docs/soundness.md` lists them.

mod support;

use std::collections::VecDeque;
use std::convert::Infallible;
use std::mem;

use cortado::{Monitor, implicit_monitor};
use support::{on_threads, panic_message, watchdog, woken_by};

/// The ring, with other operations or another `take`.
macro_rules! ring {
    ($name:ident { $($methods:tt)* }) => {
        #[implicit_monitor]
        struct $name {
            slots: Vec<u64>,
            first: usize,
            last: usize,
            count: usize,
        }

        #[implicit_monitor]
        impl $name {
            fn new(capacity: usize) -> Self {
                Self { slots: vec![0; capacity], first: 0, last: 0, count: 0 }
            }

            fn put(&mut self, item: u64) {
                waituntil!(self.count < self.slots.len());
                self.slots[self.last] = item;
                self.last = (self.last + 1) % self.slots.len();
                self.count += 1;
            }

            pub(self) fn take(&mut self) -> u64 {
                waituntil!(self.count > 0);
                let item = self.slots[self.first];
                self.first = (self.first + 1) % self.slots.len();
                self.count -= 1;
                item
            }

            $($methods)*
        }
    };
}

fn is_parallel<M: Monitor>() -> bool {
    M::PROTOCOL.run_in_parallel("put", "take")
}

#[test]
fn the_ring_that_the_others_just_miss_is_parallel() {
    ring!(Ring {
        fn skip(&mut self) {
            const _UNRELATED: usize = 2;
            assert!(self.count > 0);
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
        }
    });
    assert_eq!(is_parallel::<Ring>(), cfg!(feature = "z3"));
    let ring = Ring::new(2);
    ring.put(1);
    ring.put(2);
    ring.skip();
    assert_eq!(ring.take(), 2);
}

#[test]
#[expect(non_camel_case_types, reason = "the name is the point")]
fn a_local_type_alias_is_not_believed() {
    ring!(Ring {
        fn skip(&mut self) {
            type u64 = u8;
            waituntil!(self.count > 0);
            // A real `u64` would keep the index as it is.
            self.first = (((self.first + 1) % self.slots.len()) as u64).into();
            self.count -= 1;
        }
    });
    assert!(!is_parallel::<Ring>());
    let ring = Ring::new(2);
    ring.put(1);
    ring.put(2);
    ring.skip();
    assert_eq!(ring.take(), 2);
}

#[test]
fn a_trait_cannot_replace_a_modelled_method() {
    #[expect(dead_code, reason = "the monitor must not call it")]
    trait Forgetful {
        fn push_back(&self, _: u8) {}
    }
    impl Forgetful for VecDeque<u8> {}

    #[implicit_monitor]
    #[derive(Default)]
    struct Queue {
        items: VecDeque<u8>,
    }
    #[implicit_monitor]
    impl Queue {
        fn push(&mut self, item: u8) {
            self.items.push_back(item);
        }
        fn len(&self) -> usize {
            self.items.len()
        }
    }
    let queue = Queue::default();
    queue.push(1);
    assert_eq!(queue.len(), 1);
}

#[test]
fn a_macro_cannot_replace_assert() {
    #[expect(unused_macros, reason = "the monitor must not call it")]
    macro_rules! assert {
        ($($ignored:tt)*) => {};
    }
    ring!(Ring {
        fn skip(&mut self) {
            assert!(self.count > 0);
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
        }
    });
    let ring = Ring::new(2);
    assert_eq!(panic_message(|| ring.skip()), "assertion failed: self.count > 0");
    ring.put(7);
    assert_eq!(ring.take(), 7);
}

#[test]
fn a_macro_that_returns_early_breaks_the_invariant() {
    macro_rules! leave_if {
        ($condition:expr) => {
            if $condition {
                return;
            }
        };
    }
    ring!(Ring {
        fn skip(&mut self, halfway: bool) {
            waituntil!(self.count > 0);
            self.first = (self.first + 1) % self.slots.len();
            let () = leave_if!(halfway);
            self.count -= 1;
        }
    });
    assert!(!is_parallel::<Ring>());
    let ring = Ring::new(2);
    ring.put(1);
    ring.put(2);
    ring.skip(true);
    assert_eq!([ring.take(), ring.take()], [2, 1]);
}

#[test]
fn a_local_constant_is_not_the_outer_one() {
    const LIMIT: usize = 1;

    #[implicit_monitor]
    #[derive(Default)]
    struct Gate {
        count: usize,
    }
    #[implicit_monitor]
    impl Gate {
        fn wait_for_more(&self) {
            waituntil!(self.count > LIMIT);
        }
        // With the outer constant, this could never let the waiter through.
        fn fill(&mut self) {
            const LIMIT: usize = 2;
            self.count = LIMIT;
        }
    }
    watchdog(|| {
        let gate = Gate::default();
        woken_by(|| gate.wait_for_more(), || gate.fill());
    });
}

#[test]
fn an_unguarded_decrement_is_not_a_ring() {
    ring!(Ring {
        fn skip(&mut self) {
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
        }
    });
    assert!(!is_parallel::<Ring>());
    let ring = Ring::new(2);
    ring.put(1);
    ring.put(2);
    ring.skip();
    assert_eq!(ring.take(), 2);
}

#[test]
fn a_vec_that_grows_is_not_a_buffer() {
    ring!(Ring {
        fn grow(&mut self) {
            waituntil!(self.count == 0);
            self.slots.push(0);
        }
    });
    assert!(!is_parallel::<Ring>());
    watchdog(|| {
        let ring = Ring::new(0);
        woken_by(|| ring.put(5), || ring.grow());
        assert_eq!(ring.take(), 5);
    });
}

#[test]
fn an_endless_buffer_of_empty_options_is_refused() {
    #[implicit_monitor]
    struct Slots {
        slots: [Option<Infallible>; usize::MAX],
    }
    #[implicit_monitor]
    impl Slots {
        fn new() -> Self {
            Self { slots: [None; usize::MAX] }
        }
    }
    assert!(panic_message(|| _ = Slots::new()).contains("isize::MAX"));
}

#[test]
fn a_borrowed_slot_outlives_the_commit() {
    ring!(Ring {
        fn take_late(&mut self) -> u64 {
            waituntil!(self.count > 0);
            let slot = &mut self.slots[self.first];
            self.first = (self.first + 1) % self.slots.len();
            self.count -= 1;
            mem::take(slot)
        }
    });
    assert!(!Ring::PROTOCOL.run_in_parallel("put", "take_late"));
    watchdog(|| {
        let ring = Ring::new(1);
        let taken = on_threads(2, |role| match role {
            0 => Vec::from_iter((0..2000).inspect(|&item| ring.put(item))),
            _ => Vec::from_iter((0..1000).flat_map(|_| [ring.take_late(), ring.take()])),
        });
        assert_eq!(taken[0], taken[1]);
    });
}

#[test]
fn a_closure_that_writes_is_not_atomic() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Pairs {
        count: u64,
    }
    #[implicit_monitor]
    impl Pairs {
        fn add_pair(&mut self) {
            (0..2).for_each(|_| self.count += 1);
        }
        fn count(&self) -> u64 {
            self.count
        }
    }
    assert!(Pairs::PROTOCOL.atomic_fields().is_empty());
    watchdog(|| {
        let pairs = Pairs::default();
        on_threads(2, |_| {
            for _ in 0..5000 {
                pairs.add_pair();
                assert_eq!(pairs.count() % 2, 0);
            }
        });
        assert_eq!(pairs.count(), 20_000);
    });
}

#[test]
fn a_builder_breaks_the_invariant() {
    ring!(Ring {
        fn starting_at(mut self, first: usize) -> Self {
            self.first = first;
            self
        }
    });
    assert!(!is_parallel::<Ring>());
    let ring = Ring::new(2).starting_at(1);
    ring.put(1);
    ring.put(2);
    assert_eq!([ring.take(), ring.take()], [2, 1]);
}

#[test]
fn a_collect_of_the_users_may_have_any_length() {
    struct Blank;
    impl FromIterator<Blank> for Vec<u64> {
        fn from_iter<I: IntoIterator<Item = Blank>>(_: I) -> Self {
            vec![0]
        }
    }

    #[implicit_monitor]
    struct Ring {
        slots: Vec<u64>,
        capacity: usize,
        first: usize,
        last: usize,
        count: usize,
    }
    #[implicit_monitor]
    impl Ring {
        fn new(capacity: usize) -> Self {
            let slots = (0..capacity).map(|_| Blank).collect();
            Self { slots, capacity, first: 0, last: 0, count: 0 }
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
    }
    assert!(!is_parallel::<Ring>());
    let ring = Ring::new(2);
    ring.put(1);
    ring.put(2);
    assert_eq!([ring.take(), ring.take()], [2, 2]);
}

#[test]
fn a_compound_assignment_by_reference_takes_its_slot_first() {
    ring!(Ring {
        fn add(&mut self, amount: u64) {
            waituntil!(self.count < self.slots.len());
            let mut at = 0;
            self.slots[at] += &{
                at = self.last;
                amount
            };
            self.last = (at + 1) % self.slots.len();
            self.count += 1;
        }
    });
    assert!(!Ring::PROTOCOL.run_in_parallel("add", "take"));
    let ring = Ring::new(2);
    ring.put(1);
    ring.add(10);
    assert_eq!(ring.take(), 11);
}

#[test]
fn a_callees_constant_is_not_the_callers() {
    const STEP: u32 = 1;

    #[implicit_monitor]
    #[derive(Default)]
    struct Stairs {
        height: u32,
    }
    #[implicit_monitor]
    impl Stairs {
        fn step() -> u32 {
            STEP
        }
        fn climb<const STEP: u32>(&mut self) -> u32 {
            waituntil!(self.height < 100);
            self.height += Self::step();
            STEP
        }
        fn height(&self) -> u32 {
            self.height
        }
    }
    let stairs = Stairs::default();
    assert_eq!((stairs.climb::<50>(), stairs.height()), (50, 1));
}

#[test]
fn a_callees_counter_does_not_give_its_type_to_the_callers() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Gate {
        open: bool,
    }
    #[implicit_monitor]
    impl Gate {
        fn small() -> Option<u8> {
            let mut count = 0;
            count += 1;
            Some(count)
        }
        fn open(&mut self, given: u8) -> Option<u8> {
            let mut count = 255;
            let small = if given == 0 { Self::small() } else { Some(given) };
            count += 1;
            if count as u32 == 256 {
                self.open = true;
            }
            small
        }
        fn pass(&self) {
            waituntil!(self.open);
        }
    }
    watchdog(|| {
        let gate = Gate::default();
        woken_by(|| gate.pass(), || assert_eq!(gate.open(0), Some(1)));
    });
}

#[test]
fn an_index_that_resizes_is_not_taken_for_a_slots() {
    struct Fresh;
    impl std::ops::Index<Fresh> for Vec<u8> {
        type Output = u8;
        fn index(&self, _: Fresh) -> &u8 {
            &0
        }
    }
    impl std::ops::IndexMut<Fresh> for Vec<u8> {
        fn index_mut(&mut self, _: Fresh) -> &mut u8 {
            self.insert(0, 0);
            &mut self[0]
        }
    }

    #[implicit_monitor]
    #[derive(Default)]
    struct Growing {
        slots: Vec<u8>,
    }

    #[implicit_monitor]
    impl Growing {
        fn grow(&mut self, at: Fresh) -> usize {
            let slot = &mut self.slots[at];
            *slot = 1;
            self.slots.len()
        }
    }

    let growing = Growing::default();
    assert_eq!([growing.grow(Fresh), growing.grow(Fresh)], [1, 2]);
}
