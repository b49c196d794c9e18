//! A `VecDeque` with two ends.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use cortado::{Monitor, implicit_monitor};

use crate::support::{on_threads, panic_message, watchdog};

const IS_PROVED: bool = cfg!(feature = "z3");

/// The same operations for a monitor and for a plain struct, with items that go either way.
macro_rules! queue {
    ($(#[$attribute:meta])* $name:ident: $push:ident $pop:ident $put_back:ident) => {
        $(#[$attribute])*
        #[derive(Debug)]
        struct $name<T> {
            items: VecDeque<T>,
        }

        $(#[$attribute])*
        impl<T: Clone> $name<T> {
            fn new(items: VecDeque<T>) -> Self {
                Self { items }
            }

            fn push(&mut self, item: T) {
                self.items.$push(item);
            }

            fn pop(&mut self) -> Option<T> {
                self.items.$pop()
            }

            fn len(&self) -> usize {
                self.items.len()
            }

            fn put_back(&mut self, make: impl FnOnce() -> T) {
                self.items.$put_back(make());
            }

            fn get(&self, index: usize) -> Option<T> {
                self.items.get(index).cloned()
            }

            fn keep(&mut self, count: usize) -> usize {
                self.items.truncate(count);
                self.items.len()
            }

            fn into_items(self) -> VecDeque<T> {
                self.items
            }
        }
    };
}

queue!(#[implicit_monitor] Forward: push_back pop_front push_front);
queue!(#[implicit_monitor] Backward: push_front pop_back push_back);
queue!(PlainForward: push_back pop_front push_front);
queue!(PlainBackward: push_front pop_back push_back);

#[cfg(feature = "z3")]
#[test]
fn pushes_and_pops_run_in_parallel_and_other_uses_take_both_ends() {
    for protocol in [Forward::<u8>::PROTOCOL, Backward::<u8>::PROTOCOL] {
        assert!(protocol.run_in_parallel("push", "pop"), "{protocol}");
        assert_eq!(["push", "pop", "keep"].map(|it| protocol.locks_taken(it)), [1, 1, 2]);
    }
}

/// Seeded calls, which must give what they do on the plain struct.
macro_rules! agree {
    ($monitor:ident, $plain:ident, $item:expr) => {
        for seed in 0..60_u64 {
            let start = || match seed % 3 {
                0 => VecDeque::new(),
                1 => VecDeque::with_capacity(5),
                _ => (0..7).map($item).collect(),
            };
            let (monitor, mut plain, mut word) =
                ($monitor::new(start()), $plain::new(start()), seed);
            for step in 0..400 {
                word = word.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                let (choice, number) = ((word >> 33) % (16 + seed), (word >> 50) as usize % 40);
                match choice {
                    0 => assert_eq!(monitor.get(number), plain.get(number)),
                    1 => assert_eq!(monitor.keep(number), plain.keep(number)),
                    2 => {
                        assert_eq!(monitor.put_back(|| $item(step)), plain.put_back(|| $item(step)))
                    }
                    _ if choice % 5 < 2 => assert_eq!(monitor.pop(), plain.pop()),
                    _ => assert_eq!(monitor.push($item(step)), plain.push($item(step))),
                }
                assert_eq!(monitor.len(), plain.len());
            }
            assert!(format!("{plain:?}").ends_with(&format!("{monitor:?}")));
            assert_eq!(monitor.into_items(), plain.into_items());
        }
    };
}

#[test]
fn it_is_a_vec_deque_to_every_operation() {
    agree!(Forward, PlainForward, |step: u32| step.to_string());
    agree!(Backward, PlainBackward, |step: u32| [step; 40]);
    agree!(Forward, PlainForward, |_: u32| ());
}

#[test]
fn items_cross_between_threads_in_order() {
    watchdog(|| {
        let queue = Forward::new(VecDeque::new());
        on_threads(3, |index| {
            for item in 0..20_000 {
                match index {
                    0 => queue.push(Box::new(item)),
                    1 => assert_eq!(
                        std::iter::repeat_with(|| queue.pop()).flatten().next(),
                        Some(Box::new(item))
                    ),
                    _ if item % 100 == 0 => assert!(queue.get(20_000).is_none()),
                    _ => {}
                }
            }
        });
    });
}

#[derive(Clone)]
struct Noisy(u32, Rc<RefCell<Vec<u32>>>);

impl Drop for Noisy {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

#[test]
fn items_that_are_left_are_dropped_from_the_front() {
    let log = Rc::default();
    let items = |numbers: std::ops::Range<u32>| numbers.map(|it| Noisy(it, Rc::clone(&log)));
    let (forward, backward) =
        (Forward::new(items(0..3).collect()), Backward::new(items(30..33).collect()));
    items(3..15).for_each(|it| forward.push(it));
    items(15..30).rev().for_each(|it| backward.push(it));
    drop((forward, backward));
    assert_eq!(log.take(), Vec::from_iter(0..33));
}

#[implicit_monitor]
struct Jobs {
    waiting: VecDeque<u32>,
}

#[implicit_monitor]
impl Jobs {
    const fn new() -> Self {
        Self { waiting: VecDeque::new() }
    }

    fn add(&mut self, job: u32) {
        self.waiting.push_back(job);
    }

    fn add_urgent(&mut self, share: u32) {
        self.waiting.push_front(100 / share);
    }

    fn next(&mut self) -> Option<u32> {
        self.waiting.pop_front()
    }
}

#[test]
fn a_panic_before_the_write_leaves_both_ends_working() {
    static JOBS: Jobs = Jobs::new();
    assert_eq!(Jobs::PROTOCOL.run_in_parallel("add", "next"), IS_PROVED, "{}", Jobs::PROTOCOL);
    JOBS.add(1);
    assert!(panic_message(|| JOBS.add_urgent(0)).contains("zero"));
    assert_eq!([JOBS.next(), JOBS.next()], [Some(1), None]);
}

/// A queue that is closed for its takers alone.
macro_rules! closing {
    ($($name:ident: |$this:ident| $guard:expr;)*) => {$(
        #[test]
        fn $name() {
            #[implicit_monitor]
            #[derive(Default)]
            struct Queue {
                items: VecDeque<u32>,
                is_closed: bool,
            }

            #[implicit_monitor]
            impl Queue {
                fn push(&mut self, item: u32) {
                    self.items.push_back(item);
                }

                fn pop(&mut $this) -> Option<u32> {
                    waituntil!($guard);
                    $this.items.pop_front()
                }

                fn close(&mut self) {
                    self.is_closed = true;
                }
            }

            let protocol = Queue::PROTOCOL;
            assert_eq!(protocol.run_in_parallel("push", "pop"), IS_PROVED, "{protocol}");
            watchdog(|| {
                let queue = Queue::default();
                std::thread::scope(|scope| {
                    scope.spawn(|| {
                        (0..1000).for_each(|item| queue.push(item));
                        queue.close();
                    });
                    assert!(std::iter::from_fn(|| queue.pop()).eq(0..1000));
                });
            });
        }
    )*};
}

closing! {
    a_flag_before_the_length_keeps_both_ends: |self| self.is_closed || !self.items.is_empty();
    so_does_a_flag_after_it: |self| !self.items.is_empty() || self.is_closed;
    and_one_after_a_comparison: |self| self.items.len() >= 2 || self.is_closed;
}

#[test]
fn an_operand_that_can_panic_keeps_its_place_before_a_flag() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Queue {
        items: VecDeque<u32>,
        is_closed: bool,
    }

    #[implicit_monitor]
    impl Queue {
        fn pop_beyond(&mut self, reserve: usize) -> Option<u32> {
            waituntil!(self.items.len() > 8 / reserve || self.is_closed);
            self.items.pop_front()
        }

        fn close(&mut self) {
            self.is_closed = true;
        }
    }

    let queue = Queue::default();
    queue.close();
    assert!(panic_message(|| queue.pop_beyond(0)).contains("zero"));
}

/// Each is a queue with one use that needs a real `VecDeque` throughout.
macro_rules! near_misses {
    ($($name:ident { $($constness:ident)? ; |$this:ident| $body:expr => $expected:expr })*) => {$(
        #[test]
        fn $name() {
            #[implicit_monitor]
            struct Near {
                items: VecDeque<u32>,
            }

            #[implicit_monitor]
            impl Near {
                $($constness)? fn new(items: VecDeque<u32>) -> Self {
                    Self { items }
                }

                fn push(&mut self, item: u32) {
                    self.items.push_back(item);
                }

                fn pop(&mut self) -> Option<u32> {
                    self.items.pop_front()
                }

                fn other(&mut $this) -> usize {
                    $body
                }
            }

            let near = Near::new(VecDeque::from([1, 2]));
            (3..10).for_each(|it| near.push(it));
            assert_eq!((near.pop(), near.other(), Near::PROTOCOL.locks()), (Some(1), $expected, 1));
        }
    )*};
}

near_misses! {
    its_capacity_is_asked { ; |self| self.items.capacity() => 16 }
    an_operand_uses_it { ; |self| { self.items.truncate(self.items.len() - 1); self.items.len() } => 7 }
    a_closure_pops { ; |self| std::iter::from_fn(|| self.items.pop_front()).count() => 8 }
    a_const_fn_is_given_items { const; |self| self.items.len() => 8 }
}
