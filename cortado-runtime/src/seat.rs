//! A task's node in a list of sleepers.

use std::cell::Cell;
use std::marker::PhantomPinned;
use std::pin::Pin;
use std::task::{Poll, Waker};

use crate::links::{Link, Place};
use crate::sleepers::{List, Node, Sleepers, ThreadsAndTasks};

/// It is pinned, so it leaves the list before its memory goes, or else that memory stays for good.
/// No waker is cloned, dropped or woken under the list's lock.
pub(crate) struct Seat<'s, P> {
    sleepers: &'s Sleepers<P, ThreadsAndTasks>,
    node: Node<P>,
    /// Whether it has joined the list, and not yet seen itself taken out.
    is_taken: Cell<bool>,
    _pinned: PhantomPinned,
}

// SAFETY: others use the node only under the list's lock, and so does its task.
unsafe impl<P: Sync> Send for Seat<'_, P> {}

impl<'s, P> Seat<'s, P> {
    pub(crate) fn new(sleepers: &'s Sleepers<P, ThreadsAndTasks>, payload: P) -> Self {
        let node = Node { link: Link::new(true), payload };
        Self { sleepers, node, is_taken: Cell::new(false), _pinned: PhantomPinned }
    }

    pub(crate) fn is_taken(&self) -> bool {
        self.is_taken.get()
    }

    /// Joins the list if `still_wanted`, which runs under the lock. Returns whether it did. With no
    /// waker yet, a [`poll`](Self::poll) must follow.
    pub(crate) fn take(
        self: Pin<&Self>,
        waker: Option<Waker>,
        still_wanted: impl FnOnce() -> bool,
    ) -> bool
    where
        P: Sync,
    {
        let mut list = self.sleepers.lock();
        if !self.is_taken.get() && still_wanted() {
            self.node.link.waker.set(waker);
            self.is_taken.set(true);
            // SAFETY: it is pinned, and its `drop` takes it out.
            unsafe { list.join(&self.node) };
        }
        self.is_taken.get()
    }

    /// For a seat that is taken: the message, once it has been chosen.
    pub(crate) fn poll(&self, waker: &Waker) -> Poll<bool> {
        let (link, mut spare) = (&self.node.link, None::<Waker>);
        loop {
            let list = self.sleepers.lock();
            if link.place.get() != Place::Asleep {
                return Poll::Ready(self.leave_with(list).unwrap_or(false));
            }
            let mut known = link.waker.take();
            let is_current = known.as_ref().is_some_and(|it| it.will_wake(waker));
            let is_done = is_current || spare.is_some();
            if !is_current && is_done {
                std::mem::swap(&mut known, &mut spare);
            }
            link.waker.set(known);
            drop(list);
            if is_done {
                return Poll::Pending;
            }
            spare = Some(waker.clone());
        }
    }

    /// Leaves the list. Returns the message if it had been chosen.
    pub(crate) fn leave(&self) -> Option<bool> {
        self.is_taken.get().then(|| self.leave_with(self.sleepers.lock()))?
    }

    fn leave_with(&self, mut list: List<'_, P, ThreadsAndTasks>) -> Option<bool> {
        let link = &self.node.link;
        // SAFETY: it can have joined no other list.
        let was_chosen = unsafe { list.quit(link) } != Place::Asleep;
        drop(list);
        self.is_taken.set(false);
        drop(link.waker.take());
        was_chosen.then(|| link.message.get())
    }
}

impl<P> Drop for Seat<'_, P> {
    fn drop(&mut self) {
        self.leave();
    }
}
