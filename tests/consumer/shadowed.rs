//! Generated code must not rely on any name that a user can redefine.

#![no_implicit_prelude]
#![allow(dead_code, unused_macros, reason = "the decoys exist only to be in the way")]

macro_rules! decoy_types {
    ($($name:ident)*) => { $(struct $name;)* };
}

macro_rules! decoy_traits {
    ($($name:ident)*) => { $(trait $name {})* };
}

macro_rules! decoy_macros {
    ($($name:ident)*) => { $(macro_rules! $name { (never matches) => {}; })* };
}

decoy_types!(Option Some None Result Ok Err Box Vec String Duration Instant Ordering);
decoy_types!(Mutex Condvar Arc Cell UnsafeCell PhantomData Protocol);
decoy_traits!(Send Sync Sized Copy Clone Drop Default Debug Fn FnMut FnOnce From Into Iterator);
decoy_traits!(Monitor);
decoy_macros!(assert assert_eq debug_assert panic unreachable matches write format vec);
decoy_macros!(stringify concat);

mod core {}
mod std {}
mod cortado {}

fn drop() {}

/// A ring written with absolute paths.
#[::monitors::implicit_monitor(crate = ::monitors)]
#[derive(::core::fmt::Debug, ::core::default::Default)]
pub struct Ring {
    slots: [u64; 4],
    first: usize,
    last: usize,
    count: usize,
    notes: ::std::vec::Vec<u64>,
}

#[::monitors::implicit_monitor]
impl Ring {
    /// Whether there was room in time.
    #[must_use]
    pub fn put(&mut self, item: u64, timeout: ::core::time::Duration) -> bool {
        if !waituntil!(self.count < 4, timeout = timeout) {
            return false;
        }
        self.slots[self.last] = item;
        self.last = (self.last + 1) % 4;
        self.count += 1;
        true
    }

    /// Waits for an item.
    #[must_use]
    pub fn take(&mut self) -> u64 {
        waituntil!(self.count > 0);
        let item = self.slots[self.first];
        self.first = (self.first + 1) % 4;
        self.count -= 1;
        item
    }

    /// Waits until `position` notes are there, and adds one.
    pub fn note(&mut self, position: usize, note: u64) {
        waituntil!(self.notes.len() == position);
        self.notes.push(note);
    }
}
