//! A monitor is `Send` and `Sync` exactly when a `Mutex` of its fields is.

use cortado::implicit_monitor;
use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::{Mutex, MutexGuard};

/// An inherent constant hides the trait's wherever its bound holds.
struct Probe<T>(PhantomData<T>);

trait Fallback {
    const SEND: bool = false;
    const SYNC: bool = false;
}

impl<T> Fallback for Probe<T> {}

impl<T: Send> Probe<T> {
    const SEND: bool = true;
}

impl<T: Sync> Probe<T> {
    const SYNC: bool = true;
}

macro_rules! traits {
    ($type:ty) => {
        (Probe::<$type>::SEND, Probe::<$type>::SYNC)
    };
}

#[implicit_monitor]
struct Written<T> {
    value: T,
}

#[implicit_monitor]
impl<T> Written<T> {
    fn new(value: T) -> Self {
        Self { value }
    }
    fn replace(&mut self, value: T) -> T {
        std::mem::replace(&mut self.value, value)
    }
}

#[implicit_monitor]
struct NeverWritten<T> {
    value: T,
}

#[implicit_monitor]
impl<T: Clone> NeverWritten<T> {
    fn new(value: T) -> Self {
        Self { value }
    }
    fn get(&self) -> T {
        self.value.clone()
    }
}

#[implicit_monitor]
struct Slots<T> {
    slots: Vec<Option<T>>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl<T> Slots<T> {
    fn new() -> Self {
        Self { slots: vec![None, None], first: 0, last: 0, count: 0 }
    }

    fn put(&mut self, item: T) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
    }

    fn take(&mut self) -> Option<T> {
        waituntil!(self.count > 0);
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item
    }
}

#[test]
fn every_representation_agrees_with_mutex() {
    macro_rules! compare {
        ($($type:ty => $expected:expr),*) => {$(
            assert_eq!(traits!(Mutex<$type>), $expected);
            assert_eq!(traits!(Written<$type>), $expected);
            assert_eq!(traits!(NeverWritten<$type>), $expected);
            assert_eq!(traits!(Slots<$type>), $expected);
        )*};
    }
    compare!(
        u8 => (true, true),
        Cell<u8> => (true, true),
        Rc<u8> => (false, false),
        *const u8 => (false, false),
        MutexGuard<'static, u8> => (false, false)
    );
}

#[test]
fn a_monitor_of_rc_works_on_one_thread() {
    crate::support::watchdog(|| {
        assert_eq!(*Written::new(Rc::new(1)).replace(Rc::new(2)), 1);
        assert_eq!(*NeverWritten::new(Rc::new(3)).get(), 3);
        let slots = Slots::new();
        slots.put(Rc::new(4));
        assert_eq!(slots.take().as_deref(), Some(&4));
    });
}
