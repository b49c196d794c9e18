//! An intrusive circular list of sleepers, oldest first.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::task::Waker;

use crate::primitive::Bell;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Nowhere,
    Asleep,
    /// A task that has been chosen, and whose waker is yet to be called.
    Due,
}

pub(crate) struct Link {
    previous: Cell<*const Link>,
    /// In a [`Woken`](crate::sleepers::Woken), this forms a chain.
    pub(crate) next: Cell<*const Link>,
    pub(crate) place: Cell<Place>,
    /// What the signaller says.
    pub(crate) message: Cell<bool>,
    pub(crate) is_task: bool,
    /// A thread's.
    pub(crate) bell: Bell,
    /// A task's, which takes it out before the link goes.
    pub(crate) waker: ManuallyDrop<Cell<Option<Waker>>>,
}

impl Link {
    pub(crate) fn new(is_task: bool) -> Self {
        Self {
            previous: Cell::new(ptr::null()),
            next: Cell::new(ptr::null()),
            place: Cell::new(Place::Nowhere),
            message: Cell::new(false),
            is_task,
            bell: Bell::new(),
            waker: ManuallyDrop::new(Cell::new(None)),
        }
    }
}

/// No link points back at this, so it can be moved while forgotten tasks are in it.
pub struct Links {
    first: Cell<*const Link>,
}

impl Links {
    pub(crate) const fn new() -> Self {
        Self { first: Cell::new(ptr::null()) }
    }

    pub(crate) fn first(&self) -> Option<*const Link> {
        Some(self.first.get()).filter(|first| !first.is_null())
    }

    pub(crate) fn last(&self) -> Option<*const Link> {
        // SAFETY: every link in the list is alive.
        self.first().map(|first| unsafe { (*first).previous.get() })
    }

    /// # Safety
    /// `link` is in no list, and stays alive for as long as it is in this one.
    pub(crate) unsafe fn push(&self, link: *const Link, place: Place) {
        // SAFETY: `link` is alive, and so is every link in the list.
        unsafe {
            if self.first().is_none() {
                self.first.set(link);
                (*link).previous.set(link);
            }
            let first = self.first.get();
            let last = (*first).previous.replace(link);
            (*last).next.set(link);
            (*link).previous.set(last);
            (*link).next.set(first);
            (*link).place.set(place);
        }
    }

    /// # Safety
    /// `link` is in this list.
    pub(crate) unsafe fn remove(&self, link: *const Link) {
        // SAFETY: it and its neighbours are in the list, and so alive.
        unsafe {
            let (previous, next) = ((*link).previous.get(), (*link).next.get());
            (*previous).next.set(next);
            (*next).previous.set(previous);
            (*link).place.set(Place::Nowhere);
            if self.first.get() == link {
                self.first.set(if next == link { ptr::null() } else { next });
            }
        }
    }
}
