//! For each kind of sabotage, a monitor that it harms, whatever the random ones turn out to be.

use super::Kind;
use crate::explore::Budget;
use crate::generate::{Generated, SHARED};
use crate::monitor::Monitor;

/// Enough to find the harm with any seed. The search ends as soon as it does.
pub const BUDGET: Budget = Budget { scenarios: 1000, states: 100_000 };

const RING: &str = SHARED[0];

/// A guard and an update that are one step only as a transaction.
const GATE: &str = "
    #[implicit_monitor] pub struct Gate { taken: bool }
    #[implicit_monitor] impl Gate {
        pub fn new() -> Self { Self { taken: false } }
        pub fn enter(&mut self) { waituntil!(!self.taken); self.taken = true; }
    }";

/// Waiters wait for different things, which no signaller can test, so waking one is not enough.
const TURNS: &str = "
    #[implicit_monitor] pub struct Turns { turn: bool, open: bool }
    #[implicit_monitor] impl Turns {
        pub fn new() -> Self { Self { turn: false, open: false } }
        fn wait(&self, me: bool) { waituntil!({ debug_assert!(true); self.open && self.turn == me }); }
        pub fn first(&self) { self.wait(true); }
        pub fn second(&self) { self.wait(false); }
        pub fn give(&mut self, to: bool) { self.turn = to; self.open = true; }
    }";

/// Two regions loop, so they count as rare and take two locks. A push may not read the whole guard.
const TWO_LISTS: &str = "
    #[implicit_monitor] pub struct TwoLists { left: Vec<u8>, right: Vec<u8> }
    #[implicit_monitor] impl TwoLists {
        pub fn new() -> Self { Self { left: Vec::new(), right: Vec::new() } }
        pub fn push_left(&mut self, item: u8) { self.left.push(item); }
        pub fn push_right(&mut self, item: u8) { self.right.push(item); }
        pub fn shift(&mut self) { while let Some(item) = self.left.pop() { self.right.push(item); } }
        pub fn pair_off(&mut self) {
            waituntil!(!self.left.is_empty() && !self.right.is_empty());
            while self.left.pop().is_some() { self.right.pop(); }
        }
    }";

/// An atomic that can overflow, in a region that is not a transaction.
const SIGNED_COUNTER: &str = "
    #[implicit_monitor] pub struct Log { total: i8, entries: Vec<i8> }
    #[implicit_monitor] impl Log {
        pub fn new(total: i8) -> Self { Self { total, entries: Vec::new() } }
        pub fn add(&mut self, amount: i8) { self.entries.push(amount); self.total += amount; }
        pub fn total(&self) -> i8 { self.total }
    }";

/// An atomic with a value half-way through a region that no other thread may see.
const FLICKER: &str = "
    #[implicit_monitor] pub struct Flicker { busy: bool, entries: Vec<u8> }
    #[implicit_monitor] impl Flicker {
        pub fn new() -> Self { Self { busy: false, entries: Vec::new() } }
        pub fn add(&mut self, item: u8) {
            self.busy = true; self.entries.push(item); self.busy = false;
        }
        pub fn is_busy(&self) -> bool { self.busy }
    }";

/// Each branch takes a lock of its own.
const DISPATCH: &str = "
    #[implicit_monitor] pub struct Dispatch { left: Vec<u8>, right: Vec<u8> }
    #[implicit_monitor] impl Dispatch {
        pub fn new() -> Self { Self { left: Vec::new(), right: Vec::new() } }
        pub fn add(&mut self, to_left: bool, item: u8) {
            if to_left { self.left.insert(0, item); } else { self.right.insert(0, item); }
        }
    }";

pub fn victim(kind: Kind) -> Generated {
    let source = match kind {
        Kind::DropLock
        | Kind::DropSignal
        | Kind::TrustWrongBound
        | Kind::MisplaceRing
        | Kind::ShareLock => RING,
        Kind::SkipCut | Kind::ReleaseEarly => DISPATCH,
        Kind::WakeOneForAll => TURNS,
        Kind::SwapLockOrder | Kind::MarkTested => TWO_LISTS,
        Kind::Unbuffer => FLICKER,
        Kind::MarkExact => SIGNED_COUNTER,
        Kind::DropTransaction => GATE,
        // Its two ends start apart, so they meet on a slot when the ring is neither full nor empty.
        Kind::FalseInvariant => &RING.replace("last: 0", "last: 1"),
    };
    let parent = (kind == Kind::FalseInvariant).then(|| Monitor::parse(RING));
    Generated { monitor: Monitor::parse(source), parent }
}

/// It is built as the ring is, but its producers overtake its consumers.
pub fn overfull_ring() -> Generated {
    let source = RING.replace("self.count < self.slots.len()", "self.count <= self.slots.len()");
    Generated { monitor: Monitor::parse(&source), parent: Some(Monitor::parse(RING)) }
}
