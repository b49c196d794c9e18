//! A split counter and the slots that it counts, for two sides that work at once.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{self, Deref, DerefMut, Index, IndexMut};

use crate::container::Container;
use crate::halves::{Geometry, Halves, Mover, Side};
use crate::primitive::Tracker;
use crate::region::{Claim, Region};
use crate::scalar::Scalar;
use crate::state::{State, refuse};
use crate::tally::{Change, Tally};

/// Cell number `INDEX` of the state `S`. Whoever holds all of a side's locks is its mover.
///
/// | Mover of | May use | May publish |
/// |---|---|---|
/// | Neither side | Nothing | Nothing |
/// | One side | The slots that [`Halves`] says are its own | A move past slots that it owns |
/// | Both | The whole container | Any count and cursors that agree |
///
/// Whoever has a lock of each side, even shared, may read the whole container if that is `Sync`.
pub struct Split<C, S, const INDEX: usize, const RAISING: u64, const LOWERING: u64> {
    circle: Circle<C>,
    state: PhantomData<fn(S) -> S>,
}

struct Circle<C> {
    halves: Halves,
    geometry: Geometry,
    /// That of the container, which the protocol takes never to change.
    length: usize,
    container: UnsafeCell<C>,
    tracker: Tracker,
}

// SAFETY: by the table, each slot is with one call at a time, as if under a mutex.
unsafe impl<C: Send> Sync for Circle<C> {}

impl<C: Container, S: State, const INDEX: usize, const RAISING: u64, const LOWERING: u64>
    Split<C, S, INDEX, RAISING, LOWERING>
{
    /// `head` is the user's index for the lowering side.
    pub const fn new(
        container: C,
        length: usize,
        geometry: Geometry,
        head: usize,
        count: u64,
    ) -> Self {
        assert!(
            !C::HAS_SLOTS || count <= geometry.modulus as u64,
            "a monitor's ring was built with more items than slots"
        );
        let halves = Halves::new(&geometry, head, count);
        let container = UnsafeCell::new(container);
        let circle = Circle { halves, geometry, length, container, tracker: Tracker::new() };
        Self { circle, state: PhantomData }
    }

    /// Whatever this changes, each later use of a slot is checked against the container as it then is.
    pub fn get_mut(&mut self) -> &mut C {
        self.circle.container.get_mut()
    }

    pub fn into_inner(self) -> C {
        self.circle.container.into_inner()
    }

    #[inline(always)]
    pub fn length(&self) -> usize {
        self.circle.length
    }

    #[inline(always)]
    pub fn count<T: Scalar>(&self) -> T {
        T::from_bits(self.circle.halves.load())
    }

    #[inline(always)]
    pub fn tally<T: Scalar>(&self) -> Tally<'_, T> {
        Tally::new(&self.circle.halves)
    }

    /// This call's one key to the cell.
    #[inline(always)]
    pub fn key<'a>(&'a self, region: &mut Region<'a, S>) -> SplitKey<'a, C, S, RAISING, LOWERING> {
        SplitKey { claim: region.claim(self, INDEX), circle: &self.circle, state: PhantomData }
    }
}

/// A call's way to a [`Split`]. As with a [`Key`](crate::cell::Key), whatever it lends borrows both
/// it and the region. Everything takes `&mut self`, so each side has one mover at a time.
pub struct SplitKey<'a, C, S, const RAISING: u64, const LOWERING: u64> {
    circle: &'a Circle<C>,
    claim: Claim<'a>,
    state: PhantomData<fn(S) -> S>,
}

impl<'a, C: Container, S: State, const RAISING: u64, const LOWERING: u64>
    SplitKey<'a, C, S, RAISING, LOWERING>
{
    #[inline(always)]
    fn mover(&self, region: &Region<'_, S>) -> Mover {
        Mover::of(region.held_for(&self.claim), RAISING, LOWERING, false)
    }

    #[inline(always)]
    fn slots_for(&mut self, mover: Mover) -> Slots<'_, C> {
        Slots { all: Whole { circle: self.circle, mover, monitor: S::NAME, lends: PhantomData } }
    }

    /// The side that the region moves, if it is just one.
    #[inline(always)]
    pub fn side(&self, region: &Region<'_, S>) -> Option<Side> {
        if let Mover::One(side) = self.mover(region) { Some(side) } else { None }
    }

    /// Tests a guard without looking at the other side, for as long as that is enough.
    #[inline(always)]
    pub fn estimate<T: Scalar>(
        &mut self,
        region: &Region<'_, S>,
        side: Side,
        mut guard: impl FnMut(&Tally<'a, T>) -> bool,
    ) -> bool {
        if !self.mover(region).moves(side) {
            refuse(S::NAME, "a counter's bound was used without its lock");
        }
        let halves = &self.circle.halves;
        let other = region.lock_among(if side == Side::Raising { LOWERING } else { RAISING });
        let other = other.filter(|_| self.circle.geometry.has_room_for_a_lead());
        guard(&Tally::supposing(halves, halves.bound(side)))
            || guard(&Tally::supposing(halves, halves.catch_up(side, other)))
    }

    /// Publishes what `tally` has noted. The mover of both sides is asked for the user's index.
    #[inline(always)]
    pub fn publish<T: Scalar>(
        &mut self,
        region: &Region<'_, S>,
        tally: &mut Tally<'_, T>,
        head: impl FnOnce() -> usize,
    ) {
        let Circle { halves, geometry, .. } = self.circle;
        let (side, amount) = match (self.mover(region), tally.take_change()) {
            (Mover::Both, change) => return self.circle.reset(change, head(), S::NAME),
            (_, Change::By { raised: 0, lowered: 0 }) => return,
            (Mover::One(side @ Side::Raising), Change::By { raised: amount, lowered: 0 })
            | (Mover::One(side @ Side::Lowering), Change::By { raised: 0, lowered: amount }) => {
                (side, amount)
            }
            _ => refuse(S::NAME, "a counter was changed without the lock for that"),
        };
        if C::HAS_SLOTS && !halves.pass(geometry, side, amount) {
            refuse(S::NAME, "one end of a ring tried to overtake the other");
        }
        halves.advance(side, amount);
    }
}

impl<C: Container + Sync, S: State, const RAISING: u64, const LOWERING: u64>
    SplitKey<'_, C, S, RAISING, LOWERING>
{
    #[inline(always)]
    pub fn __handle<'r>(&'r mut self, region: &'r Region<'_, S>) -> Slots<'r, C> {
        self.slots_for(Mover::of(region.held_for(&self.claim), RAISING, LOWERING, true))
    }
}

/// What `__handle` means for items that are not known to be `Sync`.
pub trait Handle<'r, S: State> {
    type Lent;

    fn __handle(&'r mut self, region: &'r Region<'_, S>) -> Self::Lent;
}

impl<'r, C: Container + 'r, S: State, const RAISING: u64, const LOWERING: u64> Handle<'r, S>
    for SplitKey<'_, C, S, RAISING, LOWERING>
{
    type Lent = Slots<'r, C>;

    #[inline(always)]
    fn __handle(&'r mut self, region: &'r Region<'_, S>) -> Slots<'r, C> {
        self.slots_for(self.mover(region))
    }
}

impl<C: Container> Circle<C> {
    /// Only the mover of both sides calls this, and it has lent nothing.
    fn reset(&self, change: Change, head: usize, monitor: &str) {
        let count = match change {
            Change::To(count) => count,
            Change::By { raised, lowered } => {
                self.halves.load().wrapping_add(raised).wrapping_sub(lowered)
            }
        };
        if C::HAS_SLOTS {
            // SAFETY: nobody else is using the container.
            let length = unsafe { C::slots(self.container.get()) }.len();
            assert!(
                length == self.length,
                "monitor `{monitor}`: a method with the name of a slice's has changed the length of \
                 a ring; call it through its trait, as `Trait::method(&mut self.field)`"
            );
            if count > self.geometry.modulus as u64 {
                refuse(monitor, "a ring was given more items than slots");
            }
        }
        self.halves.reset(&self.geometry, head, count);
    }
}

/// The slots, for one region. Indexing makes a reference to one slot and never to the whole, which
/// the other side may be using.
pub struct Slots<'r, C> {
    pub all: Whole<'r, C>,
}

impl<C: Container> Slots<'_, C> {
    /// Checks the index as a slice would, and then that the slot is this region's.
    #[inline(always)]
    #[track_caller]
    fn slot(&self, index: usize, writes: bool) -> *mut C::Element {
        let Whole { circle, mover, monitor, .. } = self.all;
        if mover == Mover::Neither || writes && mover == Mover::Reader {
            refuse(monitor, "a slot was used without a lock");
        }
        // SAFETY: to change the container takes both sides. If this region has both, it has lent
        // the container mutably only for as long as `self` was borrowed so.
        let slots = unsafe { C::slots(circle.container.get()) };
        if index >= slots.len() {
            out_of_bounds(index, slots.len());
        }
        if let Mover::One(side) = mover
            && !circle.halves.owns(&circle.geometry, side, index)
        {
            refuse(monitor, "one end of a ring used a slot of the other's");
        }
        // SAFETY: the index is in bounds.
        unsafe { slots.cast::<C::Element>().add(index) }
    }
}

#[cold]
#[track_caller]
fn out_of_bounds(index: usize, length: usize) -> ! {
    panic!("index out of bounds: the len is {length} but the index is {index}")
}

impl<C: Container> Index<usize> for Slots<'_, C> {
    type Output = C::Element;

    #[inline(always)]
    #[track_caller]
    fn index(&self, index: usize) -> &C::Element {
        let slot = self.slot(index, false);
        self.all.circle.tracker.read(index..index + 1);
        // SAFETY: the slot is this side's until it publishes, which needs the key back.
        unsafe { &*slot }
    }
}

impl<C: Container> IndexMut<usize> for Slots<'_, C> {
    #[inline(always)]
    #[track_caller]
    fn index_mut(&mut self, index: usize) -> &mut C::Element {
        let slot = self.slot(index, true);
        self.all.circle.tracker.write(index..index + 1);
        // SAFETY: as in `index`, and `self` is borrowed exclusively.
        unsafe { &mut *slot }
    }
}

macro_rules! index_by_range {
    ($($range:ty),*) => {$(
        impl<C: Index<$range>> Index<$range> for Slots<'_, C> {
            type Output = C::Output;

            #[track_caller]
            fn index(&self, range: $range) -> &C::Output {
                &self.all[range]
            }
        }

        impl<C: IndexMut<$range>> IndexMut<$range> for Slots<'_, C> {
            #[track_caller]
            fn index_mut(&mut self, range: $range) -> &mut C::Output {
                &mut self.all[range]
            }
        }
    )*};
}

// The analysis counts an index that it does not know to be a `usize` as a use of every slot.
index_by_range!(
    ops::Range<usize>,
    ops::RangeFrom<usize>,
    ops::RangeFull,
    ops::RangeInclusive<usize>,
    ops::RangeTo<usize>,
    ops::RangeToInclusive<usize>
);

/// The container itself, for the holder of both sides.
pub struct Whole<'r, C> {
    circle: &'r Circle<C>,
    mover: Mover,
    monitor: &'static str,
    /// Shared between threads only where `&mut C` could be.
    lends: PhantomData<&'r mut C>,
}

impl<C> Whole<'_, C> {
    #[inline(always)]
    fn container(&self, writes: bool) -> *mut C {
        if self.mover != Mover::Both && (writes || self.mover != Mover::Reader) {
            refuse(self.monitor, "a whole ring was used without the locks of both ends");
        }
        self.circle.container.get()
    }
}

impl<C> Deref for Whole<'_, C> {
    type Target = C;

    #[inline(always)]
    fn deref(&self) -> &C {
        let container = self.container(false);
        self.circle.tracker.read(0..self.circle.length);
        // SAFETY: every writer needs a lock that this region holds, or this handle.
        unsafe { &*container }
    }
}

impl<C> DerefMut for Whole<'_, C> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut C {
        let container = self.container(true);
        self.circle.tracker.write(0..self.circle.length);
        // SAFETY: every other user needs a lock that this region owns, or this handle.
        unsafe { &mut *container }
    }
}
