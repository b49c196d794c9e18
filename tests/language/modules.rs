//! The attribute on an inline module.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use cortado::{Monitor, implicit_monitor};

use crate::support::{panic_message, watchdog, woken_by};

#[implicit_monitor]
mod plumbing {
    use std::collections::VecDeque;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::{fmt, io};

    #[implicit_monitor(locking = "races")]
    pub struct Pipe<T> {
        items: VecDeque<T>,
        moved: usize,
        is_closed: bool,
        lost: Arc<AtomicUsize>,
    }

    impl<T> Pipe<T> {
        const ROOM: usize = 4;

        pub fn put(&mut self, item: T) {
            waituntil!(self.items.len() < Self::ROOM);
            self.items.push_back(item);
        }

        pub fn close(&mut self) {
            self.is_closed = true;
        }

        pub fn fail(&mut self) {
            self.moved = 0;
            panic!("failed");
        }

        fn pop(&mut self) -> Option<T> {
            waituntil!(!self.items.is_empty() || self.is_closed);
            self.moved += 1;
            self.items.pop_front()
        }

        pub fn len(&self) -> usize {
            self.items.len()
        }
    }

    #[implicit_monitor]
    impl<Item: Clone> Pipe<Item> {
        pub fn peek(&self) -> Item {
            waituntil!(let Some(item) = self.items.front());
            item.clone()
        }
    }

    impl<T> Default for Pipe<T> {
        fn default() -> Self {
            Self { items: VecDeque::new(), moved: 0, is_closed: false, lost: Arc::default() }
        }
    }

    impl io::Write for &Pipe<u8> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            waituntil!(self.items.len() < 4);
            let count = bytes.len().min(4 - self.items.len());
            self.items.extend(&bytes[..count]);
            Ok(count)
        }

        fn flush(&mut self) -> io::Result<()> {
            waituntil!(self.items.is_empty());
            Ok(())
        }
    }

    impl io::Read for &Pipe<u8> {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            let Some(byte) = self.pop() else { return Ok(0) };
            bytes[0] = byte;
            Ok(1)
        }
    }

    impl<T> Iterator for Pipe<T> {
        type Item = T;

        fn next(&mut self) -> Option<Self::Item> {
            self.pop()
        }
    }

    impl<T, U: Into<T>> Extend<U> for Pipe<T> {
        fn extend<I: IntoIterator<Item = U>>(&mut self, items: I) {
            for item in items {
                self.put(item.into());
            }
        }
    }

    impl<T> Pipe<T> {
        pub fn next_two(&mut self) -> Option<(T, T)> {
            self.next().zip(self.next())
        }
    }

    impl<T> fmt::Display for Pipe<T> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "{} moved, {} left", self.moved, self.len())
        }
    }

    impl<T> Drop for Pipe<T> {
        fn drop(&mut self) {
            self.is_closed = true;
            self.items.truncate(self.items.len().min(3));
            self.lost.store(
                self.items.len() + 10 * self.moved + 100 * usize::from(self.is_closed),
                SeqCst,
            );
        }
    }

    pub fn counting<T>(lost: &Arc<AtomicUsize>) -> Arc<Pipe<T>> {
        Arc::new(Pipe {
            items: VecDeque::new(),
            moved: 0,
            is_closed: false,
            lost: Arc::clone(lost),
        })
    }

    #[implicit_monitor]
    pub struct Valve {
        turns: u32,
        log: Vec<u32>,
        total: Arc<AtomicUsize>,
    }

    impl Valve {
        pub fn turn(&mut self) -> u32 {
            self.turns += 1;
            self.log.push(self.turns);
            self.turns
        }
    }

    impl Drop for Valve {
        fn drop(&mut self) {
            self.turns += 10;
            self.turn();
            self.total.store(self.log.drain(..).sum::<u32>() as usize, SeqCst);
        }
    }

    pub fn valves(total: &Arc<AtomicUsize>) -> Vec<Valve> {
        vec![Valve { turns: 0, log: Vec::new(), total: Arc::clone(total) }]
    }

    #[implicit_monitor]
    pub struct Meter {
        reading: u64,
    }

    impl Meter {
        pub fn tick(&mut self) -> u64 {
            self.reading += 1;
            self.reading
        }
    }

    pub static METER: Meter = Meter { reading: 40 };
}

use plumbing::Pipe;

#[test]
fn blocks_may_have_their_own_bounds() {
    watchdog(|| {
        let pipe = Pipe::default();
        assert_eq!(woken_by(|| pipe.peek(), || pipe.put('a')), 'a');
        assert_eq!(pipe.to_string(), "0 moved, 1 left");
    });
}

#[test]
fn a_traits_methods_use_fields_and_wait() {
    watchdog(|| {
        let (pipe, mut text) = (Pipe::default(), String::new());
        let write = || {
            (&pipe).write_all(b"more than four").and_then(|()| (&pipe).flush()).unwrap();
            pipe.close();
        };
        assert_eq!(woken_by(|| (&pipe).read_to_string(&mut text).unwrap(), write), 14);
        assert_eq!(text, "more than four");
    });
}

#[test]
fn they_keep_their_signatures_and_can_be_called_from_other_blocks() {
    watchdog(|| {
        let mut pipe = Pipe::<u32>::default();
        pipe.extend([1u8, 2, 3]);
        pipe.close();
        assert_eq!((pipe.next_two(), pipe.collect()), (Some((1, 2)), vec![3]));
    });
}

#[test]
fn drop_owns_the_fields_even_of_a_poisoned_monitor() {
    watchdog(|| {
        let lost = Arc::default();
        let pipe = plumbing::counting(&lost);
        (0..4).for_each(|it| pipe.put(it));
        assert_eq!(panic_message(|| pipe.fail()), "failed");
        assert!(pipe.is_poisoned());
        drop(pipe);
        assert_eq!(lost.load(SeqCst), 103);
    });
}

#[test]
fn drop_may_mix_fields_and_operations() {
    let total = Arc::default();
    assert_eq!(plumbing::valves(&total)[0].turn(), 1);
    assert_eq!(total.load(SeqCst), 13);
}

#[test]
fn a_static_may_hold_the_literal() {
    assert_eq!(plumbing::METER.tick(), 41);
}

#[implicit_monitor]
mod bounded {
    #[implicit_monitor]
    pub struct Ring<T, const N: usize> {
        slots: [Option<T>; N],
        head: usize,
        tail: usize,
        count: usize,
    }

    impl<T, const N: usize> Default for Ring<T, N> {
        fn default() -> Self {
            Self { slots: [const { None }; N], head: 0, tail: 0, count: 0 }
        }
    }

    impl<T, const N: usize> Ring<T, N> {
        pub fn put(&mut self, item: T) {
            waituntil!(self.count < N);
            self.slots[self.tail] = Some(item);
            self.tail = (self.tail + 1) % N;
            self.count += 1;
        }
    }

    impl<T, const SIZE: usize> Ring<T, SIZE> {
        pub fn take(&mut self) -> Option<T> {
            waituntil!(self.count > 0);
            let item = self.slots[self.head].take();
            self.head = (self.head + 1) % SIZE;
            self.count -= 1;
            item
        }
    }

    impl<T, const N: usize> Drop for Ring<T, N> {
        fn drop(&mut self) {
            while self.count > 0 {
                self.count -= 1;
                self.slots[(self.head + self.count) % N] = None;
            }
        }
    }
}

#[test]
fn proofs_span_the_blocks() {
    watchdog(|| {
        let (ring, item) = (bounded::Ring::<_, 2>::default(), Arc::new(()));
        assert!(
            woken_by(|| ring.take(), || (0..3).for_each(|_| ring.put(Arc::clone(&item)))).is_some()
        );
        drop(ring);
        assert_eq!(Arc::strong_count(&item), 1);
        let protocol = bounded::Ring::<u8, 2>::PROTOCOL;
        assert_eq!(protocol.run_in_parallel("put", "take"), cfg!(feature = "z3"), "{protocol}");
    });
}
