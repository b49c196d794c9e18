//! Monitors that are spelled almost as the ring is, and whose ends can meet on a slot.

use cortado::{Monitor, implicit_monitor};

use crate::support::watchdog;

/// A ring's operations beside the given members, and a test that its ends exclude each other.
/// `$meet` builds one in which the next `put` overwrites `1`, which the next `take` would return.
macro_rules! ring {
    ($test:ident, [$($generics:tt)*] [$($arguments:tt)*], $self:ident => $room:expr, $meet:expr, { $($members:tt)* }) => {
        mod $test {
            use super::*;

            #[implicit_monitor]
            #[allow(dead_code, reason = "each variant uses some")]
            struct Ring<$($generics)*> {
                slots: Vec<Option<u32>>,
                spare: Vec<u8>,
                head: usize,
                tail: usize,
                count: usize,
            }

            #[implicit_monitor]
            impl<$($generics)*> Ring<$($arguments)*> {
                $($members)*

                pub fn put(&mut $self, item: u32) {
                    waituntil!($self.count < $room);
                    $self.slots[$self.tail] = Some(item);
                    $self.tail = ($self.tail + 1) % $self.slots.len();
                    $self.count += 1;
                }

                pub fn take(&mut $self) -> Option<u32> {
                    waituntil!($self.count > 0);
                    let item = $self.slots[$self.head];
                    $self.head = ($self.head + 1) % $self.slots.len();
                    $self.count -= 1;
                    item
                }
            }

            fn exclude_each_other<M: Monitor>(_: &M) -> bool {
                !M::PROTOCOL.run_in_parallel("put", "take")
            }

            #[test]
            fn its_ends_exclude_each_other() {
                watchdog(|| {
                    let ring = $meet;
                    assert!(exclude_each_other(&ring));
                    ring.put(2);
                    assert_eq!(ring.take(), Some(2));
                });
            }
        }
    };
}

ring!(a_write_is_compiled_out_by_an_inner_attribute, [] [], self => self.slots.len(), {
    let ring = Ring::new(2);
    ring.put(1);
    ring.skip();
    ring.put(0);
    ring
}, {
    pub fn new(size: usize) -> Self {
        Self { slots: vec![None; size], spare: Vec::new(), head: 0, tail: 0, count: 0 }
    }

    pub fn skip(&mut self) {
        waituntil!(self.count > 0);
        {
            #![cfg(false)]
            self.head = (self.head + 1) % self.slots.len();
        }
        self.count -= 1;
    }
});

macro_rules! clear_and_rewind {
    ($monitor:ident . $field:ident) => {
        $monitor.$field.clear();
        $monitor.head = 0;
    };
}

ring!(a_macro_reaches_a_field_that_it_was_not_given, [] [], self => self.slots.len(), {
    let ring = Ring::new(2);
    ring.put(1);
    ring.take();
    let ring = ring.rewound();
    ring.put(0);
    ring
}, {
    pub fn new(size: usize) -> Self {
        Self { slots: vec![None; size], spare: Vec::new(), head: 0, tail: 0, count: 0 }
    }

    pub fn rewound(mut self) -> Self {
        clear_and_rewind!(self.spare);
        self
    }
});

trait Silence {
    fn from_secs(seconds: usize) -> Self;
}

impl Silence for Vec<u8> {
    fn from_secs(seconds: usize) -> Self {
        vec![0; seconds * 8]
    }
}

ring!(a_constructor_has_the_name_of_another_types, [] [], self => self.spare.len(), {
    let ring = Ring::new(1);
    ring.put(1);
    ring
}, {
    pub fn new(size: usize) -> Self {
        Self { slots: vec![None; size], spare: Vec::from_secs(1), head: 0, tail: 0, count: 0 }
    }
});

trait Position {
    fn unwrap(self) -> usize;
}

impl Position for Option<usize> {
    fn unwrap(self) -> usize {
        1
    }
}

ring!(an_option_has_become_another_type, [] [], self => self.slots.len(), {
    let ring = Ring::new(2);
    ring.put(0);
    ring
}, {
    fn position(start: impl Position) -> usize {
        start.unwrap()
    }

    pub fn new(size: usize) -> Self {
        let tail = Self::position(Some(0usize));
        Self { slots: vec![Some(1); size], spare: Vec::new(), head: 0, tail, count: 0 }
    }
});

ring!(a_literal_is_for_another_constant, [const N: usize] [N], self => N, {
    let ring = Ring::<1>::with_room::<8>();
    ring.put(1);
    ring
}, {
    pub fn with_room<const ROOM: usize>() -> Ring<ROOM> {
        Ring { slots: vec![None; N], spare: Vec::new(), head: 0, tail: 0, count: 0 }
    }
});

macro_rules! declare {
    ($name:ident = $value:expr) => {
        let $name = $value;
    };
}

macro_rules! ring_with_statement {
    ($start:ident, $statement:stmt) => {
        ring!(a_statement_fragment_declares_a_local, [] [], self => self.slots.len(), {
            let ring = Ring::new(2);
            ring.put(0);
            ring
        }, {
            #[allow(unused_variables)]
            pub fn new(size: usize) -> Self {
                let $start: usize = 0;
                $statement;
                Self { slots: vec![Some(1); size], spare: Vec::new(), head: 0, tail: $start, count: 0 }
            }
        });
    };
}

ring_with_statement!(start, declare!(start = 1));
