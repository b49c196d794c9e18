//! A `VecDeque` that is used as a queue, with two ends that work at once.

use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::mem;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::chain::Chain;
use crate::halves::{Mover, Side};
use crate::lock::Lock;
use crate::region::{Claim, Region};
use crate::split::Handle;
use crate::state::{State, refuse};

/// Cell number `INDEX` of the state `S`. Items come in at the back, or with `MIRRORED` at the front.
///
/// | Mover of | May |
/// |---|---|
/// | Neither side | Ask the length |
/// | The raising side | Push |
/// | The lowering side | Pop |
/// | Both | Use the whole `VecDeque`. So may readers that share both, if `T` is `Sync`. |
pub struct Deque<
    T,
    S,
    const INDEX: usize,
    const RAISING: u64,
    const LOWERING: u64,
    const MIRRORED: bool,
> {
    items: Items<T, MIRRORED>,
    state: PhantomData<fn(S) -> S>,
}

/// The oldest items are in a real `VecDeque`, and the others in the chain. A use of the whole moves
/// those over, which happens to each at most once.
struct Items<T, const MIRRORED: bool> {
    /// One of this and `last` is in use, so that items are dropped from the front to the back.
    first: UnsafeCell<VecDeque<T>>,
    chain: Chain,
    last: UnsafeCell<VecDeque<T>>,
    /// Whether the whole has been lent mutably since it was last counted.
    is_lent: AtomicBool,
    /// The capacity that the whole is still owed, having given its buffer to the chain.
    owed: AtomicUsize,
    /// Held by whichever reader moves the items over.
    gathering: Lock,
}

// SAFETY: by the table, each item is with one call at a time, unless it is `Sync`.
unsafe impl<T: Send, const MIRRORED: bool> Sync for Items<T, MIRRORED> {}

impl<T, const MIRRORED: bool> Items<T, MIRRORED> {
    #[inline(always)]
    fn oldest(&self) -> *mut VecDeque<T> {
        if MIRRORED { self.last.get() } else { self.first.get() }
    }

    /// Makes [`oldest`](Self::oldest) all of the items. Once it is, this writes nothing to it.
    ///
    /// # Safety
    /// No other call moves either side, and this one has lent nothing since it last pushed.
    unsafe fn gather(&self) -> *mut VecDeque<T> {
        let _gathering = self.gathering.hold();
        // SAFETY: the lock makes this the one mover, of both sides.
        unsafe {
            if let owed @ 1.. = self.owed.swap(0, Relaxed) {
                (*self.oldest()).reserve_exact(owed);
            }
            while !self.chain.is_empty() {
                // Room comes first, so that no panic can lose an item that is counted.
                (*self.oldest()).reserve(1);
                Self::append(&mut *self.oldest(), self.chain.pop::<T>().assume_init());
            }
        }
        self.oldest()
    }

    fn append(deque: &mut VecDeque<T>, item: T) {
        if MIRRORED { deque.push_front(item) } else { deque.push_back(item) }
    }

    #[inline(always)]
    fn behead(deque: &mut VecDeque<T>) -> Option<T> {
        if MIRRORED { deque.pop_back() } else { deque.pop_front() }
    }
}

impl<T, S, const INDEX: usize, const RAISING: u64, const LOWERING: u64, const MIRRORED: bool>
    Deque<T, S, INDEX, RAISING, LOWERING, MIRRORED>
{
    /// An empty `deque` gives the chain its buffer.
    pub fn new(deque: VecDeque<T>) -> Self {
        if !deque.is_empty() || deque.capacity() == 0 {
            let count = deque.len();
            return Self::counted(deque, count);
        }
        let this = Self::counted(VecDeque::new(), 0);
        this.items.owed.store(deque.capacity(), Relaxed);
        // SAFETY: nobody else has the chain yet.
        unsafe { this.items.chain.link(Vec::from(deque)) };
        this
    }

    /// For a `const fn`, which cannot ask `deque` its length, and so takes it to be empty.
    pub const fn empty(deque: VecDeque<T>) -> Self {
        mem::forget(deque);
        Self::counted(VecDeque::new(), 0)
    }

    const fn counted(mut deque: VecDeque<T>, count: usize) -> Self {
        let mut other = VecDeque::new();
        if MIRRORED {
            mem::swap(&mut deque, &mut other);
        }
        let items = Items {
            first: UnsafeCell::new(deque),
            chain: Chain::new::<T, MIRRORED>(count as u64),
            last: UnsafeCell::new(other),
            is_lent: AtomicBool::new(false),
            owed: AtomicUsize::new(0),
            gathering: Lock::new(),
        };
        Self { items, state: PhantomData }
    }

    /// Only a call that has both ends can use the deque after this.
    pub fn get_mut(&mut self) -> &mut VecDeque<T> {
        self.items.is_lent.store(true, Relaxed);
        // SAFETY: nobody else has it.
        unsafe { &mut *self.items.gather() }
    }

    pub fn into_inner(mut self) -> VecDeque<T> {
        mem::take(self.get_mut())
    }

    #[inline(always)]
    pub fn length(&self) -> usize {
        self.items.chain.halves.load() as usize
    }

    /// This call's one key to the cell.
    #[inline(always)]
    pub fn key<'a>(
        &'a self,
        region: &mut Region<'a, S>,
    ) -> DequeKey<'a, T, S, RAISING, LOWERING, MIRRORED>
    where
        S: State,
    {
        let (claim, items) = (region.claim(self, INDEX), &self.items);
        DequeKey { claim, items, is_buffered: false, state: PhantomData }
    }
}

/// A call's way to a [`Deque`]. Whatever it lends borrows both it and the region.
pub struct DequeKey<'a, T, S, const RAISING: u64, const LOWERING: u64, const MIRRORED: bool> {
    items: &'a Items<T, MIRRORED>,
    claim: Claim<'a>,
    /// Whether the region's pushes and pops are counted only at its end.
    is_buffered: bool,
    state: PhantomData<fn(S) -> S>,
}

impl<T, S: State, const RAISING: u64, const LOWERING: u64, const MIRRORED: bool>
    DequeKey<'_, T, S, RAISING, LOWERING, MIRRORED>
{
    #[inline(always)]
    pub fn open(&mut self, is_buffered: bool) {
        self.is_buffered = is_buffered;
    }

    #[inline(always)]
    fn ends<'r>(&'r mut self, region: &Region<'r, S>, may_share: bool) -> Ends<'r, T, MIRRORED> {
        let mover = Mover::of(region.held_for(&self.claim), RAISING, LOWERING, may_share);
        let all = AllItems { items: self.items, mover, monitor: S::NAME, lends: PhantomData };
        let other = region.lock_among(if mover.moves(Side::Raising) { LOWERING } else { RAISING });
        Ends { all, other, is_buffered: self.is_buffered }
    }

    /// Counts the items, if the whole was lent.
    #[inline(always)]
    pub fn recount(&mut self, region: &Region<'_, S>) {
        let ends = self.ends(region, false);
        if ends.has_lent() {
            ends.all.items.chain.halves.set(ends.all.len() as u64);
            ends.all.items.is_lent.store(false, Relaxed);
        }
    }
}

impl<T: Sync, S: State, const RAISING: u64, const LOWERING: u64, const MIRRORED: bool>
    DequeKey<'_, T, S, RAISING, LOWERING, MIRRORED>
{
    #[inline(always)]
    pub fn __handle<'r>(&'r mut self, region: &'r Region<'_, S>) -> Ends<'r, T, MIRRORED> {
        self.ends(region, true)
    }
}

impl<'r, T: 'r, S: State, const RAISING: u64, const LOWERING: u64, const MIRRORED: bool>
    Handle<'r, S> for DequeKey<'_, T, S, RAISING, LOWERING, MIRRORED>
{
    type Lent = Ends<'r, T, MIRRORED>;

    #[inline(always)]
    fn __handle(&'r mut self, region: &'r Region<'_, S>) -> Ends<'r, T, MIRRORED> {
        self.ends(region, false)
    }
}

/// The deque, for one region. It has the methods of a `VecDeque` that need at most one end.
pub struct Ends<'r, T, const MIRRORED: bool> {
    pub all: AllItems<'r, T, MIRRORED>,
    /// A lock of the end that the region does not move.
    other: Option<&'r Lock>,
    is_buffered: bool,
}

impl<T, const MIRRORED: bool> Ends<'_, T, MIRRORED> {
    #[inline(always)]
    fn has_lent(&self) -> bool {
        self.all.mover == Mover::Both && self.all.items.is_lent.load(Relaxed)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        if self.has_lent() { self.all.len() } else { self.all.items.chain.halves.load() as usize }
    }

    /// Something that compares with `value` as the length does. Most often that takes no look at
    /// the other end.
    #[inline(always)]
    pub fn against(&self, value: usize) -> usize {
        let (Mover::One(side), halves) = (self.all.mover, &self.all.items.chain.halves) else {
            return self.len();
        };
        halves
            .bound_against(side, value as u64)
            .unwrap_or_else(|| halves.catch_up(side, self.other)) as usize
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.against(0) == 0
    }

    #[inline(always)]
    fn push(&mut self, item: T) {
        if self.is_buffered || self.has_lent() {
            return Items::<T, MIRRORED>::append(&mut self.all, item);
        }
        let AllItems { items, mover, monitor, .. } = self.all;
        if !mover.moves(Side::Raising) {
            refuse(monitor, "a queue was pushed to without the lock of that end");
        }
        // SAFETY: this is the mover, and it counts each item at once.
        unsafe { items.chain.push(item) };
        items.chain.halves.advance(Side::Raising, 1);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<T> {
        if self.is_buffered || self.has_lent() {
            return Items::<T, MIRRORED>::behead(&mut self.all);
        }
        let AllItems { items, mover, monitor, .. } = self.all;
        if !mover.moves(Side::Lowering) || items.is_lent.load(Relaxed) {
            refuse(monitor, "a queue was popped without the lock of that end");
        }
        let halves = &items.chain.halves;
        if halves.bound(Side::Lowering) == 0 && halves.refresh(Side::Lowering) == 0 {
            return None;
        }
        // SAFETY: this is the mover. An item is counted, so if none is among the oldest, it is in
        // the chain.
        let item = unsafe {
            Items::<T, MIRRORED>::behead(&mut *items.oldest())
                .unwrap_or_else(|| items.chain.pop::<T>().assume_init())
        };
        halves.advance(Side::Lowering, 1);
        Some(item)
    }
}

impl<T> Ends<'_, T, false> {
    #[inline(always)]
    pub fn push_back(&mut self, item: T) {
        self.push(item);
    }

    #[inline(always)]
    pub fn pop_front(&mut self) -> Option<T> {
        self.pop()
    }
}

impl<T> Ends<'_, T, true> {
    #[inline(always)]
    pub fn push_front(&mut self, item: T) {
        self.push(item);
    }

    #[inline(always)]
    pub fn pop_back(&mut self) -> Option<T> {
        self.pop()
    }
}

/// The `VecDeque` itself, for the holder of both ends.
pub struct AllItems<'r, T, const MIRRORED: bool> {
    items: &'r Items<T, MIRRORED>,
    mover: Mover,
    monitor: &'static str,
    /// Shared between threads only where `&mut VecDeque<T>` could be.
    lends: PhantomData<&'r mut T>,
}

impl<T, const MIRRORED: bool> AllItems<'_, T, MIRRORED> {
    fn gathered(&self, writes: bool) -> *mut VecDeque<T> {
        if self.mover != Mover::Both && (writes || self.mover != Mover::Reader) {
            refuse(self.monitor, "a whole queue was used without the locks of both ends");
        }
        // SAFETY: nobody else can move a side, and to push takes this handle mutably.
        unsafe { self.items.gather() }
    }
}

impl<T, const MIRRORED: bool> Deref for AllItems<'_, T, MIRRORED> {
    type Target = VecDeque<T>;

    fn deref(&self) -> &VecDeque<T> {
        // SAFETY: every writer needs a lock that this region holds, or this handle.
        unsafe { &*self.gathered(false) }
    }
}

impl<T, const MIRRORED: bool> DerefMut for AllItems<'_, T, MIRRORED> {
    fn deref_mut(&mut self) -> &mut VecDeque<T> {
        let items = self.gathered(true);
        self.items.is_lent.store(true, Relaxed);
        // SAFETY: every other user needs a lock that this region owns, or this handle.
        unsafe { &mut *items }
    }
}
