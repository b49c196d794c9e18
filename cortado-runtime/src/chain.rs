//! Items on their way from one end of a queue to the other: a chain of circular buffers, which one
//! pusher and one popper use at once.
//!
//! The pusher goes round its buffer for as long as there is room. Otherwise it seals that one, and
//! links a new one. The popper frees each sealed buffer that it has emptied. A buffer is at most
//! [`LARGEST`] bytes, or as large as the queue was built, so memory follows what is stored.

use std::cell::Cell;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU64};

use crate::halves::{Halves, Side};
use crate::primitive::Tracker;

const LARGEST: usize = 64 << 10;
const FEWEST_SLOTS: usize = 4;

/// Its atomics are set before the item that leads to them is counted, which orders them.
struct Buffer {
    /// Those of a `Vec<T>`.
    slots: *mut (),
    capacity: usize,
    /// Once it is sealed, how many items it was given in all.
    total: AtomicU64,
    next: AtomicPtr<Buffer>,
    tracker: Tracker,
}

/// Only its side's mover uses it.
pub(crate) struct Cursor {
    buffer: Cell<*mut Buffer>,
    index: Cell<usize>,
    /// How many items this side has put into its buffer, or taken out.
    passed: Cell<u64>,
}

/// It does not name the type of its items, so that they may dangle when it is dropped, as those of a
/// `VecDeque` may. Every method must be given the `T` that it was made with.
pub(crate) struct Chain {
    /// They count the items here, and perhaps older ones that are kept elsewhere.
    pub(crate) halves: Halves<Cursor>,
    first: AtomicPtr<Buffer>,
    discard: unsafe fn(&mut Self),
}

// SAFETY: its owner passes items between threads only if they are `Send`.
unsafe impl Send for Chain {}
// SAFETY: each unsafe method says who may call it.
unsafe impl Sync for Chain {}

impl Buffer {
    fn allocate<T>(slots: Vec<T>) -> *mut Self {
        let mut slots = ManuallyDrop::new(slots);
        Box::into_raw(Box::new(Self {
            slots: slots.as_mut_ptr().cast(),
            capacity: slots.capacity(),
            total: AtomicU64::new(u64::MAX),
            next: AtomicPtr::default(),
            tracker: Tracker::new(),
        }))
    }

    /// # Safety
    /// `this` came from `allocate::<T>`, and is not used again.
    unsafe fn free<T>(this: *mut Self) {
        // SAFETY: passed on to the caller.
        unsafe {
            let this = Box::from_raw(this);
            drop(Vec::from_raw_parts(this.slots.cast::<T>(), 0, this.capacity));
        }
    }
}

impl Cursor {
    const fn new() -> Self {
        Self { buffer: Cell::new(ptr::null_mut()), index: Cell::new(0), passed: Cell::new(0) }
    }

    fn enter(&self, buffer: *mut Buffer) {
        self.buffer.set(buffer);
        self.index.set(0);
        self.passed.set(0);
    }

    /// The slot at the cursor, which moves on.
    ///
    /// # Safety
    /// The cursor is in a buffer of `T`s.
    #[inline(always)]
    unsafe fn step<T>(&self) -> *mut MaybeUninit<T> {
        // SAFETY: a buffer lives for as long as a cursor is in it.
        let (buffer, index) = (unsafe { &*self.buffer.get() }, self.index.get());
        self.index.set(if index + 1 == buffer.capacity { 0 } else { index + 1 });
        self.passed.set(self.passed.get() + 1);
        buffer.tracker.write(index..index + 1);
        // SAFETY: the index is less than the capacity.
        unsafe { buffer.slots.cast::<MaybeUninit<T>>().add(index) }
    }
}

impl Chain {
    /// `count` items are kept elsewhere. Those that are left here are dropped oldest first, or with
    /// `MIRRORED` newest first.
    pub(crate) const fn new<T, const MIRRORED: bool>(count: u64) -> Self {
        Self {
            halves: Halves::with_cursors(count, Cursor::new(), Cursor::new()),
            first: AtomicPtr::new(ptr::null_mut()),
            discard: Self::discard::<T, MIRRORED>,
        }
    }

    /// Has the next items go into `slots`, which is empty and has room for one.
    ///
    /// # Safety
    /// The caller is the mover of the raising side.
    pub(crate) unsafe fn link<T>(&self, slots: Vec<T>) {
        let (back, next) = (self.halves.cursor(Side::Raising), Buffer::allocate(slots));
        // SAFETY: the popper leaves this buffer only for an item that is yet to be pushed.
        match unsafe { back.buffer.get().as_ref() } {
            None => self.first.store(next, Relaxed),
            Some(buffer) => {
                buffer.next.store(next, Relaxed);
                buffer.total.store(back.passed.get(), Relaxed);
            }
        }
        back.enter(next);
    }

    /// Stores the item, for the caller to count.
    ///
    /// # Safety
    /// The caller is the mover of the raising side, and every item here is counted.
    #[inline(always)]
    pub(crate) unsafe fn push<T>(&self, item: T) {
        let back = self.halves.cursor(Side::Raising);
        // SAFETY: as in `link`. The buffer holds no more items than it was given, nor than are
        // counted, and they are the last that it was given. So the slot is free.
        unsafe {
            let capacity = back.buffer.get().as_ref().map_or(0, |it| it.capacity as u64);
            if back.passed.get().min(self.halves.bound(Side::Raising)) >= capacity
                && self.halves.refresh(Side::Raising) >= capacity
            {
                self.grow::<T>(capacity as usize);
            }
            back.step().write(MaybeUninit::new(item));
        }
    }

    /// # Safety
    /// As for [`link`](Self::link).
    #[cold]
    unsafe fn grow<T>(&self, capacity: usize) {
        let most = (LARGEST / size_of::<T>().max(1)).max(capacity).max(FEWEST_SLOTS);
        let slots = Vec::<T>::with_capacity(capacity.saturating_mul(2).clamp(FEWEST_SLOTS, most));
        // SAFETY: passed on to the caller.
        unsafe { self.link(slots) }
    }

    /// The oldest item, for the caller to take off the count.
    ///
    /// # Safety
    /// The caller is the mover of the lowering side, and has seen that an item is here.
    #[inline(always)]
    pub(crate) unsafe fn pop<T>(&self) -> MaybeUninit<T> {
        let front = self.halves.cursor(Side::Lowering);
        // SAFETY: the item is in this buffer, unless that is sealed and has no more.
        unsafe {
            let buffer = front.buffer.get().as_ref();
            if buffer.is_none_or(|it| it.total.load(Relaxed) == front.passed.get()) {
                self.move_on::<T>();
            }
            front.step().read()
        }
    }

    /// # Safety
    /// The caller is the mover of the lowering side, and the pusher has left the popper's buffer.
    #[cold]
    unsafe fn move_on<T>(&self) {
        let front = self.halves.cursor(Side::Lowering);
        let old = front.buffer.get();
        // SAFETY: no cursor is in the old buffer any more.
        unsafe {
            front.enter(old.as_ref().map_or(&self.first, |it| &it.next).load(Relaxed));
            if !old.is_null() {
                Buffer::free::<T>(old);
            }
        }
    }

    /// # Safety
    /// Neither side moves meanwhile.
    pub(crate) unsafe fn is_empty(&self) -> bool {
        let [back, front] = [Side::Raising, Side::Lowering].map(|side| self.halves.cursor(side));
        // Only the first buffer can be empty from the start.
        back.passed.get() == 0
            || front.buffer.get() == back.buffer.get() && front.passed.get() == back.passed.get()
    }

    /// # Safety
    /// `T` is that of [`new`](Self::new), and the chain is not used again.
    unsafe fn discard<T, const MIRRORED: bool>(&mut self) {
        let mut items = Vec::new();
        // SAFETY: nobody else has the chain. Each item is moved out once, and then dropped.
        unsafe {
            while !self.is_empty() {
                items.push(self.pop::<T>());
            }
            if let Some(last) = ptr::NonNull::new(self.halves.cursor(Side::Raising).buffer.get()) {
                Buffer::free::<T>(last.as_ptr());
            }
            if MIRRORED {
                items.reverse();
            }
            ptr::slice_from_raw_parts_mut(items.as_mut_ptr().cast::<T>(), items.len())
                .drop_in_place();
        }
    }
}

impl Drop for Chain {
    fn drop(&mut self) {
        // SAFETY: `new` chose the function.
        unsafe { (self.discard)(self) }
    }
}
