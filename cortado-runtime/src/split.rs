//! A counter that one lock only raises and another only lowers, kept as two running totals so that
//! neither side writes the other's cache line.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::atom::Location;
use crate::primitive::AtomicU64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Raising,
    Lowering,
}

/// One side of a split counter. Only the holder of that side's lock writes it.
pub struct Half {
    /// All that this side has ever added or taken, modulo 2^64.
    total: AtomicU64,
    /// The counter, had the other side stood still since this one last looked: an upper bound for
    /// the raising side, a lower bound for the lowering side.
    bound: AtomicU64,
}

impl Half {
    pub const fn new(side: Side, count: u64) -> Self {
        Self {
            total: AtomicU64::new(if matches!(side, Side::Raising) { count } else { 0 }),
            bound: AtomicU64::new(count),
        }
    }

    #[inline(always)]
    fn advance(&self, amount: u64, bound: u64) {
        self.bound.store(bound, Relaxed);
        self.total.store(self.total.load(Relaxed).wrapping_add(amount), SeqCst);
    }
}

#[derive(Clone, Copy)]
pub struct Split<'r> {
    pub raised: &'r Half,
    pub lowered: &'r Half,
}

impl Split<'_> {
    #[inline(always)]
    fn half(&self, side: Side) -> &Half {
        match side {
            Side::Raising => self.raised,
            Side::Lowering => self.lowered,
        }
    }

    #[inline(always)]
    fn bound(&self, side: Side) -> u64 {
        self.half(side).bound.load(Relaxed)
    }

    /// The exact count, for the holder of `side`'s lock, whose own total stands still.
    #[inline(always)]
    fn refresh(&self, side: Side) -> u64 {
        let count = self.raised.total.load(SeqCst).wrapping_sub(self.lowered.total.load(SeqCst));
        self.half(side).bound.store(count, Relaxed);
        count
    }
}

impl Location for Split<'_> {
    /// Totals only grow, so if one is the same before and after the other is read, both held at once.
    #[inline]
    fn load(&self) -> u64 {
        let mut lowered = self.lowered.total.load(SeqCst);
        loop {
            let raised = self.raised.total.load(SeqCst);
            let before = std::mem::replace(&mut lowered, self.lowered.total.load(SeqCst));
            if before == lowered {
                return raised.wrapping_sub(lowered);
            }
        }
    }

    /// The caller holds the locks of both sides.
    #[inline]
    unsafe fn store(&self, count: u64) {
        let old = self.load();
        self.raised.advance(count.saturating_sub(old), count);
        self.lowered.advance(old.saturating_sub(count), count);
    }

    #[inline(always)]
    unsafe fn raise(&self, amount: u64) {
        self.raised.advance(amount, self.bound(Side::Raising).saturating_add(amount));
    }

    #[inline(always)]
    unsafe fn lower(&self, amount: u64) {
        self.lowered.advance(amount, self.bound(Side::Lowering).saturating_sub(amount));
    }
}

/// Tests a guard without looking at the other side, for as long as that is enough.
pub struct Estimator<'r> {
    pub(crate) counter: Split<'r>,
    pub(crate) side: Side,
    /// What the guard's loads of the counter return.
    pub(crate) private: &'r Cell<Option<u64>>,
    pub(crate) largest: u64,
}

impl Estimator<'_> {
    #[inline(always)]
    pub fn test(self, guard: impl Fn() -> bool) -> bool {
        let holds_for = |count: u64| {
            self.private.set(Some(count));
            guard()
        };
        let holds = holds_for(self.counter.bound(self.side).min(self.largest))
            || holds_for(self.counter.refresh(self.side));
        self.private.set(None);
        holds
    }
}
