//! loom: every schedule up to a bound, with weak memory.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, OnceLock};

use loom::cell::UnsafeCell;
use loom::sync::Notify;
use loom::sync::atomic::AtomicU64;
pub(crate) use loom::thread;
use parking_lot::Mutex;

use super::unwinding::step;

const WORDS: usize = 64;
const CELLS: usize = 64;

/// loom's objects cannot be made in a `const fn`, and making one counts as a write that must happen
/// before every use. So an execution makes them all at its first step, and hands them out later.
struct Stock {
    words: Shelf<Shared>,
    cells: Shelf<UnsafeCell<()>>,
    /// One for each thread.
    fences: [AtomicU64; loom::MAX_THREADS],
}

loom::lazy_static! {
    static ref STOCK: Stock = {
        static EXECUTIONS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
        let execution = EXECUTIONS.fetch_add(1, Relaxed);
        Stock {
            words: Shelf::new(execution, WORDS, "locks and atomics"),
            cells: Shelf::new(execution, CELLS, "fields and slots"),
            fences: Default::default(),
        }
    };
}

struct Shelf<T> {
    execution: u64,
    items: Vec<T>,
    taken: Cell<usize>,
    label: &'static str,
}

/// The right to one item of one execution's stock.
#[derive(Clone, Copy)]
struct Claim {
    execution: u64,
    index: usize,
}

impl<T: Default> Shelf<T> {
    fn new(execution: u64, count: usize, label: &'static str) -> Self {
        let items = (0..count).map(|_| T::default()).collect();
        Self { execution, items, taken: Cell::new(0), label }
    }

    fn claim(&self) -> Claim {
        let index = self.taken.replace(self.taken.get() + 1);
        assert!(
            index < self.items.len(),
            "the monitors of a loom model may use at most {} {}: make the model smaller, or use \
             shuttle",
            self.items.len(),
            self.label
        );
        Claim { execution: self.execution, index }
    }

    fn get(&self, claim: Claim) -> &T {
        assert!(
            claim.execution == self.execution,
            "a monitor outlived an execution of a loom model: make it inside the model's closure"
        );
        &self.items[claim.index]
    }
}

#[derive(Default)]
struct Shared {
    /// The word's value less its initial one, which the stock cannot know.
    change: AtomicU64,
    /// The values that writes weaker than `SeqCst` have replaced since the last `SeqCst` write.
    /// A `SeqCst` load may still return them.
    lingering: RefCell<Vec<u64>>,
    latest: Cell<u64>,
}

impl Shared {
    fn wrote(&self, change: u64, order: Ordering) {
        let replaced = self.latest.replace(change);
        match order {
            SeqCst => self.lingering.borrow_mut().clear(),
            _ => self.lingering.borrow_mut().push(replaced),
        }
    }

    fn load_in_order(&self) -> u64 {
        /// Any value will do. A rare one makes the exchange fail, so that it writes nothing.
        const RARE: u64 = 0x5555_5555_5555_5555;
        if !self.lingering.borrow().is_empty() {
            let found = self.change.load(Acquire);
            // One that equals the latest may be from before the last `SeqCst` write.
            if found != self.latest.get() && self.lingering.borrow().contains(&found) {
                return found;
            }
        }
        self.change.compare_exchange(RARE, RARE, Acquire, Acquire).unwrap_or_else(|found| found)
    }
}

/// loom lets a `SeqCst` load return a value that a `SeqCst` write has replaced. Fences would stop
/// that, but loom's fences order all memory between all threads, which hides races and weak
/// orderings. So `SeqCst` accesses become read-modify-writes, which see the latest value and order
/// no more than the access should.
pub(super) struct Word {
    initial: u64,
    claim: OnceLock<Claim>,
}

impl Word {
    pub(super) const fn new(initial: u64) -> Self {
        Self { initial, claim: OnceLock::new() }
    }

    fn shared(&self) -> &'static Shared {
        let words = &STOCK.words;
        words.get(*self.claim.get_or_init(|| words.claim()))
    }

    fn encode(&self, value: u64) -> u64 {
        value.wrapping_sub(self.initial)
    }

    fn decode(&self, change: u64) -> u64 {
        change.wrapping_add(self.initial)
    }

    pub(super) fn load(&self, order: Ordering) -> u64 {
        let shared = self.shared();
        self.decode(match order {
            SeqCst => shared.load_in_order(),
            _ => shared.change.load(order),
        })
    }

    /// loom leaves a store unordered with another thread's earlier swap, and so lets the next swap
    /// miss the store. A swap has its place among the writes.
    pub(super) fn store(&self, value: u64, order: Ordering) {
        let (shared, change) = (self.shared(), self.encode(value));
        shared.change.swap(change, if order == SeqCst { Release } else { order });
        shared.wrote(change, order);
    }

    pub(super) fn swap(&self, value: u64, order: Ordering) -> u64 {
        let (shared, change) = (self.shared(), self.encode(value));
        let old = shared.change.swap(change, order);
        shared.wrote(change, order);
        self.decode(old)
    }

    pub(super) fn fetch_add(&self, amount: u64, order: Ordering) -> u64 {
        let shared = self.shared();
        let old = shared.change.fetch_add(amount, order);
        shared.wrote(old.wrapping_add(amount), order);
        self.decode(old)
    }

    pub(super) fn fetch_or(&self, bits: u64, order: Ordering) -> u64 {
        assert_eq!(self.initial, 0, "setting bits does not commute with the offset");
        let shared = self.shared();
        let old = shared.change.fetch_or(bits, order);
        shared.wrote(old | bits, order);
        old
    }

    pub(super) fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        let (shared, new) = (self.shared(), self.encode(new));
        let result = shared.change.compare_exchange(self.encode(old), new, success, failure);
        result.map_err(|found| self.decode(found))?;
        shared.wrote(new, success);
        Ok(old)
    }
}

/// One of loom's cells stands in for each slot that is touched.
pub(crate) struct Tracker(Mutex<BTreeMap<usize, Claim>>);

impl Tracker {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    fn cell(&self, slot: usize) -> &'static UnsafeCell<()> {
        let cells = &STOCK.cells;
        cells.get(*self.0.lock().entry(slot).or_insert_with(|| cells.claim()))
    }

    pub(crate) fn read(&self, slots: Range<usize>) {
        slots.for_each(|slot| self.cell(slot).with(|_| ()));
    }

    pub(crate) fn write(&self, slots: Range<usize>) {
        slots.for_each(|slot| self.cell(slot).with_mut(|_| ()));
    }
}

loom::thread_local! {
    static NOTIFY: Arc<Notify> = Arc::new(Notify::new());
}

/// What one sleep blocks on. loom tries ending one wait on each `Notify` for no reason, so each
/// thread has a spurious wake-up at each of its sleeps in turn.
#[derive(Clone)]
pub(super) struct Signal(Arc<Notify>);

impl Signal {
    pub(super) fn new() -> Self {
        Self(NOTIFY.with(Arc::clone))
    }

    pub(super) fn wait(&self) {
        self.0.wait();
    }

    pub(super) fn send(&self) {
        self.0.notify();
    }
}

/// Lets a timed sleep last. loom tries the other threads before the sleeper's next step anyway.
pub(super) fn linger() {}

/// loom offers no choices but its own, so this is always the first of `_options`.
pub(super) fn choose(_options: usize) -> usize {
    0
}

/// Counts from 0, in the order in which a model starts its threads.
pub(crate) fn thread_number() -> usize {
    let id = format!("{:?}", thread::current().id());
    id.trim_matches(|it: char| !it.is_ascii_digit()).parse().expect("an id shows its number")
}

/// loom's own fences order all threads with each other, which would hide races. These order a
/// light fence only with heavy ones.
pub(crate) fn light_fence() {
    step(|| STOCK.fences[thread_number()].fetch_add(0, AcqRel));
}

pub(crate) fn heavy_fence() {
    STOCK.fences.iter().for_each(|fence| _ = step(|| fence.fetch_add(0, AcqRel)));
}
