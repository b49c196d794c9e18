//! A counter that one side only raises and the other only lowers, kept as two running totals so
//! that neither writes the other's cache line. Each side also has a cursor into a circle of slots.
//!
//! The lowering side owns the `count` slots from its cursor on, and the raising side the rest, which
//! begin at its own cursor. A side's move hands its first slots to the other. So the two never own
//! the same slot, provided that each side has one mover at a time; `split` sees to that.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::held::Held;
use crate::lock::Lock;
use crate::padded::Padded;
use crate::primitive::{AtomicU64, SPINS, spin};

/// See [`Halves::catch_up`].
const SMALL_LEAD: u64 = 64;
const SPINS_FOR_LEAD: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Raising,
    Lowering,
}

/// What a call may do with a split counter and its items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mover {
    Neither,
    One(Side),
    Both,
    /// It has the locks of both sides, and others may be reading too.
    Reader,
}

impl Mover {
    /// `may_share`: the items are `Sync`.
    #[inline(always)]
    pub(crate) fn of(held: Held, raising: u64, lowering: u64, may_share: bool) -> Self {
        match (held.owns(raising), held.owns(lowering)) {
            (true, true) => Self::Both,
            (true, false) => Self::One(Side::Raising),
            (false, true) => Self::One(Side::Lowering),
            _ if may_share && held.has_any(raising) && held.has_any(lowering) => Self::Reader,
            _ => Self::Neither,
        }
    }

    #[inline(always)]
    pub(crate) fn moves(self, side: Side) -> bool {
        self == Self::Both || self == Self::One(side)
    }
}

/// How the user's indices go round.
#[derive(Clone, Copy)]
pub struct Geometry {
    /// The number of slots in the circle.
    pub modulus: usize,
    /// Whether indices fall as a side moves on.
    pub backwards: bool,
    /// How many steps after the user's index field the lowering side's first slot lies.
    pub lead: i8,
}

impl Geometry {
    /// For a counter with no slots.
    pub const NONE: Self = Self { modulus: 0, backwards: false, lead: 0 };

    /// In a small circle, to wait for the other side to get ahead only leaves both idle.
    #[inline(always)]
    pub(crate) fn has_room_for_a_lead(&self) -> bool {
        !(1..SMALL_LEAD).contains(&(self.modulus as u64))
    }

    /// Where `index`, which is less than the modulus, comes in the order of travel.
    #[inline(always)]
    const fn position(&self, index: usize) -> u64 {
        (if self.backwards { self.modulus - 1 - index } else { index }) as u64
    }

    /// The cursors of the raising and the lowering side.
    const fn cursors(&self, head: usize, count: u64) -> (u64, u64) {
        if self.modulus == 0 {
            return (0, 0);
        }
        let modulus = self.modulus as i128;
        let first = self.position(head % self.modulus) as i128 + self.lead as i128;
        ((first + count as i128).rem_euclid(modulus) as u64, first.rem_euclid(modulus) as u64)
    }
}

/// Only the side's mover writes it, and only `total` is read by others.
struct Half {
    /// All that this side has ever added or taken, modulo 2^64.
    total: AtomicU64,
    /// The count, had the other side stood still since this one last looked: an upper bound for
    /// the raising side, a lower bound for the lowering side.
    bound: AtomicU64,
}

impl Half {
    const fn new(total: u64, bound: u64) -> Self {
        Self { total: AtomicU64::new(total), bound: AtomicU64::new(bound) }
    }

    /// The store to `total` hands over the slots, and everything that was done to them.
    #[inline(always)]
    fn advance(&self, amount: u64, bound: u64) {
        self.bound.store(bound, Relaxed);
        self.total.store(self.total.load(Relaxed).wrapping_add(amount), SeqCst);
    }
}

/// Each half shares its cache line with its side's cursor, a `C`.
pub(crate) struct Halves<C = AtomicU64> {
    raised: Padded<(Half, C)>,
    lowered: Padded<(Half, C)>,
}

impl<C> Halves<C> {
    pub(crate) const fn with_cursors(count: u64, raising: C, lowering: C) -> Self {
        Self {
            raised: Padded((Half::new(count, count), raising)),
            lowered: Padded((Half::new(0, count), lowering)),
        }
    }

    #[inline(always)]
    fn side(&self, side: Side) -> &(Half, C) {
        match side {
            Side::Raising => &self.raised.0,
            Side::Lowering => &self.lowered.0,
        }
    }

    #[inline(always)]
    fn half(&self, side: Side) -> &Half {
        &self.side(side).0
    }

    #[inline(always)]
    pub(crate) fn cursor(&self, side: Side) -> &C {
        &self.side(side).1
    }

    /// Totals only grow, so if one is the same before and after the other is read, both held at once.
    #[inline]
    pub(crate) fn load(&self) -> u64 {
        let mut lowered = self.half(Side::Lowering).total.load(SeqCst);
        loop {
            let raised = self.half(Side::Raising).total.load(SeqCst);
            let before =
                std::mem::replace(&mut lowered, self.half(Side::Lowering).total.load(SeqCst));
            if before == lowered {
                return raised.wrapping_sub(lowered);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn bound(&self, side: Side) -> u64 {
        self.half(side).bound.load(Relaxed)
    }

    /// The exact count, for a mover, whose own total stands still.
    #[inline(always)]
    fn exact(&self) -> u64 {
        self.half(Side::Raising)
            .total
            .load(SeqCst)
            .wrapping_sub(self.half(Side::Lowering).total.load(SeqCst))
    }

    /// The exact count, which becomes the bound of the mover of `side`.
    #[inline(always)]
    pub(crate) fn refresh(&self, side: Side) -> u64 {
        let count = self.exact();
        self.half(side).bound.store(count, Relaxed);
        count
    }

    /// [`refresh`](Self::refresh), for a mover whose bound has run out. Each look takes the other side's
    /// cache line away, so if that side is only a little ahead and is in a region, it is given a moment
    /// to get further.
    #[inline(always)]
    pub(crate) fn catch_up(&self, side: Side, other: Option<&Lock>) -> u64 {
        let (before, count) = (self.bound(side), self.refresh(side));
        if SPINS
            && (1..SMALL_LEAD).contains(&count.abs_diff(before))
            && other.is_some_and(Lock::is_held)
        {
            spin(SPINS_FOR_LEAD);
            return self.refresh(side);
        }
        count
    }

    /// For the mover of `side`: moves the count by `amount`.
    #[inline(always)]
    pub(crate) fn advance(&self, side: Side, amount: u64) {
        let bound = match side {
            Side::Raising => self.bound(side).saturating_add(amount),
            Side::Lowering => self.bound(side).saturating_sub(amount),
        };
        self.half(side).advance(amount, bound);
    }

    /// For the mover of both sides: sets the count. Only one total changes.
    pub(crate) fn set(&self, count: u64) {
        let old = self.exact();
        self.half(Side::Raising).advance(count.saturating_sub(old), count);
        self.half(Side::Lowering).advance(old.saturating_sub(count), count);
    }

    /// For the mover of `side`: its bound, if that compares with `value` as the count does.
    #[inline(always)]
    pub(crate) fn bound_against(&self, side: Side, value: u64) -> Option<u64> {
        Some(self.bound(side)).filter(|&bound| match side {
            Side::Raising => bound < value,
            Side::Lowering => bound > value,
        })
    }
}

impl Halves {
    /// If there are slots, `count` is at most the modulus.
    pub(crate) const fn new(geometry: &Geometry, head: usize, count: u64) -> Self {
        let (raising, lowering) = geometry.cursors(head, count);
        Self::with_cursors(count, AtomicU64::new(raising), AtomicU64::new(lowering))
    }

    /// For the mover of `side`: whether the slot is one of its own.
    #[inline(always)]
    pub(crate) fn owns(&self, geometry: &Geometry, side: Side, index: usize) -> bool {
        if index >= geometry.modulus {
            return false;
        }
        let (position, cursor) = (geometry.position(index), self.cursor(side).load(Relaxed));
        let turn = if position < cursor { geometry.modulus as u64 } else { 0 };
        let ahead = position.wrapping_sub(cursor).wrapping_add(turn);
        ahead < owned(geometry, side, self.bound(side))
            || ahead < owned(geometry, side, self.exact())
    }

    /// For the mover of `side`: moves its cursor past `amount` slots, if it owns that many. They are
    /// handed over by the [`advance`](Self::advance) that must follow.
    #[inline(always)]
    pub(crate) fn pass(&self, geometry: &Geometry, side: Side, amount: u64) -> bool {
        if amount > owned(geometry, side, self.bound(side))
            && amount > owned(geometry, side, self.refresh(side))
        {
            return false;
        }
        let cursor = self.cursor(side);
        let position = cursor.load(Relaxed);
        let to_the_end = geometry.modulus as u64 - position;
        cursor.store(
            if amount < to_the_end { position + amount } else { amount - to_the_end },
            Relaxed,
        );
        true
    }

    /// For the mover of both sides: starts afresh, as [`new`](Self::new) does.
    pub(crate) fn reset(&self, geometry: &Geometry, head: usize, count: u64) {
        let (raising, lowering) = geometry.cursors(head, count);
        self.cursor(Side::Raising).store(raising, Relaxed);
        self.cursor(Side::Lowering).store(lowering, Relaxed);
        self.set(count);
    }
}

/// How many slots `side` owns at least, given its bound on the count.
#[inline(always)]
fn owned(geometry: &Geometry, side: Side, bound: u64) -> u64 {
    match side {
        Side::Raising => (geometry.modulus as u64).saturating_sub(bound),
        Side::Lowering => bound,
    }
}
