//! A list of sleeping threads, oldest first. Each node is on its sleeper's stack, so sleeping
//! allocates nothing.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crate::lock::Lock;
use crate::polling::Experience;
use crate::primitive::{AtomicU32, Bell};

/// A sleeper's node is in one of three states. It returns only from the last.
///
/// | State | Who may touch the node |
/// |---|---|
/// | In the list | Whoever holds the list's lock |
/// | In a [`Woken`] | The owner of that |
/// | Rung, or taken out by its sleeper | Its sleeper alone |
#[repr(C)] // A pointer to the node is one to its link.
struct Node<P> {
    link: Link,
    payload: P,
}

struct Link {
    /// In the list these form a circle. In a `Woken`, `next` forms a chain.
    previous: Cell<*const Link>,
    next: Cell<*const Link>,
    is_listed: Cell<bool>,
    /// What the waker says. It is read once the bell has rung.
    message: Cell<bool>,
    bell: Bell,
}

/// Sleepers that each show a `P` to wakers.
pub(crate) struct Sleepers<P> {
    first: Cell<*const Link>,
    lock: Lock,
    /// These two are the owner's. They are here to fill what would be padding.
    pub(crate) state: AtomicU32,
    pub(crate) experience: Experience,
    payload: PhantomData<fn(P) -> P>,
}

// SAFETY: `first` and the nodes are used under the lock, and `stay` asks that a `P` be `Sync`.
unsafe impl<P> Sync for Sleepers<P> {}
// SAFETY: a sleeper borrows the list, so one that can be moved is empty.
unsafe impl<P> Send for Sleepers<P> {}

impl<P> Sleepers<P> {
    pub(crate) const fn new() -> Self {
        Self {
            first: Cell::new(ptr::null()),
            lock: Lock::new(),
            state: AtomicU32::new(0),
            experience: Experience::new(),
            payload: PhantomData,
        }
    }

    pub(crate) fn lock(&self) -> List<'_, P> {
        self.lock.acquire();
        List { first: &self.first, lock: &self.lock, payload: PhantomData }
    }

    /// Joins the list if `still_wanted`, which runs under the lock. Then runs `wait`, and leaves.
    pub(crate) fn stay(
        &self,
        payload: P,
        still_wanted: impl FnOnce() -> bool,
        wait: impl FnOnce(Option<&mut Stay<'_, P>>),
    ) -> Outcome
    where
        P: Sync,
    {
        let node = Node { link: Link::new(), payload };
        let mut list = self.lock();
        if !still_wanted() {
            drop(list);
            wait(None);
            return Outcome::Refused;
        }
        let is_first = list.is_empty();
        // SAFETY: `Stay` keeps this frame from ending, even by a panic, while others can reach it.
        unsafe { list.push(ptr::from_ref(&node).cast()) };
        let mut stay = Stay { sleepers: self, link: &node.link, is_first, outcome: None };
        drop(list);
        wait(Some(&mut stay));
        stay.leave()
    }
}

/// How a stay in the list ended.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    /// It never began.
    Refused,
    /// A waker chose this sleeper, with a message.
    Chosen(bool),
    /// The sleeper left by itself, while the owner's `state` was this.
    Left(u32),
}

impl Link {
    fn new() -> Self {
        let null = || Cell::new(ptr::null());
        let (is_listed, message) = (Cell::new(false), Cell::new(false));
        Self { previous: null(), next: null(), is_listed, message, bell: Bell::new() }
    }
}

/// A sleeper's duty to make sure that nobody still points at its node.
pub(crate) struct Stay<'s, P> {
    sleepers: &'s Sleepers<P>,
    link: &'s Link,
    /// Whether the list was empty when it came.
    pub(crate) is_first: bool,
    /// Known once nobody else can reach the node.
    outcome: Option<Outcome>,
}

impl<P> Stay<'_, P> {
    pub(crate) fn is_chosen(&self) -> bool {
        self.link.bell.has_rung()
    }

    /// Returns whether a waker has chosen this sleeper. It may return early.
    pub(crate) fn wait(&mut self, deadline: Option<Instant>) -> bool {
        if self.link.bell.wait(deadline) {
            self.outcome = Some(Outcome::Chosen(self.link.message.get()));
        }
        self.outcome.is_some()
    }

    fn leave(&mut self) -> Outcome {
        if self.outcome.is_none() {
            let mut list = self.sleepers.lock();
            if self.link.is_listed.get() {
                // SAFETY: it is in this list.
                unsafe { list.remove(self.link) };
                self.outcome = Some(Outcome::Left(self.sleepers.state.load(Relaxed)));
            }
        }
        loop {
            // Otherwise a waker has come first after all.
            match self.outcome {
                Some(outcome) => return outcome,
                None => _ = self.wait(None),
            }
        }
    }
}

impl<P> Drop for Stay<'_, P> {
    fn drop(&mut self) {
        self.leave();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Skip,
    /// With the message `false`.
    Take,
    /// The message is whether any sleeper was not looked at.
    TakeAndStop,
}

/// The list, locked. Every link in it is that of a live `Node<P>`.
pub(crate) struct List<'s, P> {
    first: &'s Cell<*const Link>,
    lock: &'s Lock,
    payload: PhantomData<fn(P) -> P>,
}

impl<P> List<'_, P> {
    pub(crate) fn is_empty(&self) -> bool {
        self.first.get().is_null()
    }

    /// Moves the oldest sleeper, if any, to `woken`. Its message is whether others remain.
    pub(crate) fn take_first(&mut self, woken: &mut Woken) {
        if !self.is_empty() {
            let first = self.first.get();
            // SAFETY: it is in this list until it is removed, and then belongs to this thread.
            unsafe {
                self.remove(first);
                woken.push(first, !self.is_empty());
            }
        }
    }

    /// Moves the sleepers that `choose` wants to `woken`, oldest first.
    pub(crate) fn take_each(&mut self, mut choose: impl FnMut(&P) -> Choice, woken: &mut Woken) {
        if self.is_empty() {
            return;
        }
        let mut link = self.first.get();
        // SAFETY: as in `take_first`. Each successor is read while its node is still in the list.
        unsafe {
            let last = (*link).previous.get();
            loop {
                let (next, choice) =
                    ((*link).next.get(), choose(&(*link.cast::<Node<P>>()).payload));
                if choice != Choice::Skip {
                    self.remove(link);
                    woken.push(link, choice == Choice::TakeAndStop && link != last);
                }
                if link == last || choice == Choice::TakeAndStop {
                    break;
                }
                link = next;
            }
        }
    }

    /// # Safety
    /// `link` is that of a `Node<P>` which is in no list, and stays alive as [`Node`] describes.
    unsafe fn push(&mut self, link: *const Link) {
        // SAFETY: `link` is alive, and so is every link in the list.
        unsafe {
            if self.is_empty() {
                self.first.set(link);
                (*link).previous.set(link);
            }
            let first = self.first.get();
            let last = (*first).previous.replace(link);
            (*last).next.set(link);
            (*link).previous.set(last);
            (*link).next.set(first);
            (*link).is_listed.set(true);
        }
    }

    /// # Safety
    /// `link` is in this list.
    unsafe fn remove(&mut self, link: *const Link) {
        // SAFETY: it and its neighbours are in the list, and so alive.
        unsafe {
            let (previous, next) = ((*link).previous.get(), (*link).next.get());
            (*previous).next.set(next);
            (*next).previous.set(previous);
            (*link).is_listed.set(false);
            if self.first.get() == link {
                self.first.set(if next == link { ptr::null() } else { next });
            }
        }
    }
}

impl<P> Drop for List<'_, P> {
    fn drop(&mut self) {
        // SAFETY: `Sleepers::lock` acquired it for this value.
        unsafe { self.lock.release() }
    }
}

/// Sleepers that have been chosen. Dropping this wakes them, in order, and is best left until no
/// lock is held.
pub(crate) struct Woken {
    first: *const Link,
    last: *const Link,
}

impl Woken {
    pub(crate) fn new() -> Self {
        Self { first: ptr::null(), last: ptr::null() }
    }

    /// # Safety
    /// `link` has just been removed from a list, by someone other than its sleeper.
    unsafe fn push(&mut self, link: *const Link, message: bool) {
        // SAFETY: the sleepers of `link` and `last` wait for their bells.
        unsafe {
            (*link).message.set(message);
            (*link).next.set(ptr::null());
            match self.last.as_ref() {
                Some(last) => last.next.set(link),
                None => self.first = link,
            }
        }
        self.last = link;
    }
}

impl Drop for Woken {
    fn drop(&mut self) {
        while !self.first.is_null() {
            let link = self.first;
            // SAFETY: the node lives until its bell rings, and is not touched after that.
            unsafe {
                self.first = (*link).next.get();
                Bell::ring(&raw const (*link).bell);
            }
        }
    }
}
