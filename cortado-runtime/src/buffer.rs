//! An array, boxed slice or `Vec` whose length never changes, so that threads may use different
//! slots at once.

use std::cell::{Cell, UnsafeCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{self, Deref, DerefMut, Index, IndexMut};
use std::ptr;

use crate::primitive::Tracker;
use crate::region::Region;
use crate::state::State;

/// A container whose elements can be put into cells and taken out again, in place.
pub trait Container {
    type Element;
    type Cells;

    fn cells(cells: &Self::Cells) -> &[UnsafeCell<Self::Element>];
    fn from_cells(cells: Self::Cells) -> Self;
}

impl<E> Container for Vec<E> {
    type Element = E;
    type Cells = Vec<UnsafeCell<E>>;

    #[inline(always)]
    fn cells(cells: &Self::Cells) -> &[UnsafeCell<E>] {
        cells
    }

    fn from_cells(cells: Self::Cells) -> Self {
        // SAFETY: `UnsafeCell<E>` has the layout of `E`.
        unsafe { cast_vec(cells) }
    }
}

impl<E> Container for Box<[E]> {
    type Element = E;
    type Cells = Box<[UnsafeCell<E>]>;

    #[inline(always)]
    fn cells(cells: &Self::Cells) -> &[UnsafeCell<E>] {
        cells
    }

    fn from_cells(cells: Self::Cells) -> Self {
        Vec::from_cells(cells.into_vec()).into_boxed_slice()
    }
}

impl<E, const N: usize> Container for [E; N] {
    type Element = E;
    type Cells = UnsafeCell<[E; N]>;

    #[inline(always)]
    fn cells(cells: &Self::Cells) -> &[UnsafeCell<E>] {
        // SAFETY: a cell of an array and an array of cells have one layout and allow the same.
        unsafe { &*ptr::from_ref(cells).cast::<[UnsafeCell<E>; N]>() }
    }

    fn from_cells(cells: Self::Cells) -> Self {
        cells.into_inner()
    }
}

/// # Safety
/// `A` and `B` have the same layout and the same valid values.
unsafe fn cast_vec<A, B>(vec: Vec<A>) -> Vec<B> {
    let mut vec = ManuallyDrop::new(vec);
    // SAFETY: the parts come from a vector that is not dropped, and the layouts agree.
    unsafe { Vec::from_raw_parts(vec.as_mut_ptr().cast(), vec.len(), vec.capacity()) }
}

pub struct Buffer<C: Container> {
    cells: C::Cells,
    tracker: Tracker,
}

// SAFETY: the protocol gives each slot to one thread at a time, as a mutex would, unless all just
// read it and it is plain data. The length is never written.
unsafe impl<C: Container + Send> Sync for Buffer<C> {}

/// Confirms what proofs assume of slots that seem `sized`, that is, to take memory. The one type
/// for which they are wrong is an `Option` of an uninhabited type.
const fn check_length(length: usize, sized: bool) {
    assert!(
        !sized || length <= isize::MAX as usize,
        "a monitor's buffer of `Option`s cannot be longer than `isize::MAX`"
    );
}

impl<E> Buffer<Vec<E>> {
    pub fn from_vec(vec: Vec<E>, sized: bool) -> Self {
        check_length(vec.len(), sized);
        // SAFETY: `UnsafeCell<E>` has the layout of `E`.
        Self::new(unsafe { cast_vec(vec) })
    }
}

impl<E> Buffer<Box<[E]>> {
    pub fn from_box(slice: Box<[E]>, sized: bool) -> Self {
        Self::new(Buffer::from_vec(slice.into_vec(), sized).cells.into_boxed_slice())
    }
}

impl<E, const N: usize> Buffer<[E; N]> {
    pub const fn from_array(array: [E; N], sized: bool) -> Self {
        check_length(N, sized);
        Self::new(UnsafeCell::new(array))
    }
}

impl<C: Container> Buffer<C> {
    const fn new(cells: C::Cells) -> Self {
        Self { cells, tracker: Tracker::new() }
    }

    pub fn into_inner(self) -> C {
        C::from_cells(self.cells)
    }

    #[inline(always)]
    pub fn length(&self) -> usize {
        C::cells(&self.cells).len()
    }

    /// # Safety
    /// The handle reaches only the slots that the running region's claims allow, and no borrow from
    /// it outlives that region.
    #[inline(always)]
    pub unsafe fn slots<'r, S: State, const ATOMS: usize>(
        &'r self,
        region: &'r Region<'_, S, ATOMS>,
    ) -> Slots<'r, C> {
        Slots { all: Whole { buffer: self, exclusive: PhantomData }, wrote: region.wrote_flag() }
    }
}

/// An operation's way to a [`Buffer`]. Indexing makes a reference to one slot and never to the
/// whole, which other threads may be using.
pub struct Slots<'r, C: Container> {
    pub all: Whole<'r, C>,
    wrote: &'r Cell<bool>,
}

impl<C: Container> Slots<'_, C> {
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.all.buffer.length()
    }
}

impl<C: Container> Index<usize> for Slots<'_, C> {
    type Output = C::Element;

    #[inline(always)]
    #[track_caller]
    fn index(&self, index: usize) -> &C::Element {
        let cell = &self.all.cells()[index];
        self.all.buffer.tracker.read(index..index + 1);
        // SAFETY: by the contract of `slots`, no other thread writes this slot now.
        unsafe { &*cell.get() }
    }
}

impl<C: Container> IndexMut<usize> for Slots<'_, C> {
    #[inline(always)]
    #[track_caller]
    fn index_mut(&mut self, index: usize) -> &mut C::Element {
        let cell = &self.all.cells()[index];
        self.all.buffer.tracker.write(index..index + 1);
        self.wrote.set(true);
        // SAFETY: by the contract of `slots`, no other thread uses this slot now.
        unsafe { &mut *cell.get() }
    }
}

macro_rules! index_by_range {
    ($($range:ty),*) => {$(
        impl<C: Container> Index<$range> for Slots<'_, C> {
            type Output = [C::Element];

            #[track_caller]
            fn index(&self, range: $range) -> &[C::Element] {
                &self.all[range]
            }
        }

        impl<C: Container> IndexMut<$range> for Slots<'_, C> {
            #[track_caller]
            fn index_mut(&mut self, range: $range) -> &mut [C::Element] {
                let slots = &mut self.all[range];
                self.wrote.set(true);
                slots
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
    ops::RangeToInclusive<usize>,
    (ops::Bound<usize>, ops::Bound<usize>)
);

/// All slots, as a slice, so that the length cannot change.
pub struct Whole<'r, C: Container> {
    buffer: &'r Buffer<C>,
    /// Shared between threads only where `&mut C` could be.
    exclusive: PhantomData<&'r mut C>,
}

impl<C: Container> Whole<'_, C> {
    #[inline(always)]
    fn cells(&self) -> &[UnsafeCell<C::Element>] {
        C::cells(&self.buffer.cells)
    }

    #[inline(always)]
    fn as_raw(&self) -> *mut [C::Element] {
        let cells = self.cells();
        ptr::slice_from_raw_parts_mut(UnsafeCell::raw_get(cells.as_ptr()), cells.len())
    }
}

impl<C: Container> Deref for Whole<'_, C> {
    type Target = [C::Element];

    #[inline(always)]
    fn deref(&self) -> &[C::Element] {
        self.buffer.tracker.read(0..self.cells().len());
        // SAFETY: by the contract of `slots`, no other thread writes any slot now.
        unsafe { &*self.as_raw() }
    }
}

impl<C: Container> DerefMut for Whole<'_, C> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [C::Element] {
        self.buffer.tracker.write(0..self.cells().len());
        // SAFETY: by the contract of `slots`, no other thread uses any slot now.
        unsafe { &mut *self.as_raw() }
    }
}
