//! The threads and tasks that wait in one place. Each node is on its thread's stack or in its pinned
//! future, so sleeping allocates nothing.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;
use std::time::Instant;

use crate::links::{Link, Links, Place};
use crate::lock::{Hold, Lock};
use crate::polling::Experience;
use crate::primitive::{AtomicU32, Bell};
use crate::reentry;

/// How many wakers are taken out of a list at a time.
const BATCH: usize = 16;

/// Who can wait in a monitor. No other crate can name this trait.
pub trait Waiters: 'static {
    const HAS_TASKS: bool;
    /// Where chosen tasks stay until no lock is held.
    type Due;
    const NOBODY: Self::Due;

    fn due(due: &Self::Due) -> Option<&Links>;
}

/// For a monitor with no `async fn`, which then has no room or code for tasks.
pub struct Threads;

pub struct ThreadsAndTasks;

impl Waiters for Threads {
    const HAS_TASKS: bool = false;
    type Due = ();
    const NOBODY: () = ();

    #[inline(always)]
    fn due((): &()) -> Option<&Links> {
        None
    }
}

impl Waiters for ThreadsAndTasks {
    const HAS_TASKS: bool = true;
    type Due = Links;
    const NOBODY: Links = Links::new();

    #[inline(always)]
    fn due(due: &Links) -> Option<&Links> {
        Some(due)
    }
}

/// A node is in one of three states, and goes away only in the last.
///
/// | State | Who may touch the node |
/// |---|---|
/// | Asleep or due | Whoever holds the list's lock |
/// | A thread's, in a [`Woken`] | The owner of that |
/// | Rung, or taken out | Its sleeper alone |
#[repr(C)] // A pointer to the node is one to its link.
pub(crate) struct Node<P> {
    pub(crate) link: Link,
    pub(crate) payload: P,
}

/// Sleepers that each show a `P` to signallers.
pub(crate) struct Sleepers<P, W: Waiters> {
    asleep: Links,
    due: W::Due,
    lock: Lock,
    /// These two are the owner's. They are here to fill what would be padding.
    pub(crate) state: AtomicU32,
    pub(crate) experience: Experience,
    payload: PhantomData<fn(P) -> P>,
}

// SAFETY: the lists and the nodes are used under the lock, and a `P` must be `Sync` to get in.
unsafe impl<P, W: Waiters> Sync for Sleepers<P, W> {}
// SAFETY: likewise. A sleeper borrows this, so only forgotten tasks are in one that can be moved.
unsafe impl<P, W: Waiters> Send for Sleepers<P, W> {}

impl<P, W: Waiters> Sleepers<P, W> {
    pub(crate) const fn new() -> Self {
        Self {
            asleep: Links::new(),
            due: W::NOBODY,
            lock: Lock::new(),
            state: AtomicU32::new(0),
            experience: Experience::new(),
            payload: PhantomData,
        }
    }

    pub(crate) fn lock(&self) -> List<'_, P, W> {
        List { _hold: self.lock.hold(), sleepers: self }
    }

    /// Joins the list if `still_wanted`, which runs under the lock. Then runs `wait`, and leaves.
    pub(crate) fn stay(
        &self,
        payload: P,
        still_wanted: impl FnOnce() -> bool,
        wait: impl FnOnce(Option<&mut Stay<'_, P, W>>),
    ) -> Outcome
    where
        P: Sync,
    {
        let node = Node { link: Link::new(false), payload };
        let mut list = self.lock();
        if !still_wanted() {
            drop(list);
            wait(None);
            return Outcome::Refused;
        }
        let is_first = list.is_empty();
        // SAFETY: `Stay` keeps this frame from ending, even by a panic, while others can reach it.
        unsafe { list.join(&node) };
        let mut stay = Stay { sleepers: self, link: &node.link, is_first, outcome: None };
        drop(list);
        wait(Some(&mut stay));
        stay.leave()
    }

    /// Wakes the tasks that have been chosen. A waker is foreign code, so the caller holds no lock.
    pub(crate) fn wake_tasks(&self) {
        let Some(due) = W::due(&self.due) else { return };
        loop {
            let mut batch: [Option<Waker>; BATCH] = Default::default();
            let list = self.lock();
            for waker in &mut batch {
                let Some(link) = due.first() else { break };
                // SAFETY: it is in that list, and the lock keeps its task from going on.
                unsafe {
                    due.remove(link);
                    *waker = (*link).waker.take();
                }
            }
            let is_last = due.first().is_none();
            drop(list);
            reentry::unchecked(|| batch.iter_mut().filter_map(Option::take).for_each(Waker::wake));
            if is_last {
                return;
            }
        }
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

/// A thread's duty to make sure that nobody still points at its node.
pub(crate) struct Stay<'s, P, W: Waiters> {
    sleepers: &'s Sleepers<P, W>,
    link: &'s Link,
    /// Whether the list was empty when it came.
    pub(crate) is_first: bool,
    /// Known once nobody else can reach the node.
    outcome: Option<Outcome>,
}

impl<P, W: Waiters> Stay<'_, P, W> {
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
            // SAFETY: it joined this list.
            if unsafe { list.quit(self.link) } == Place::Asleep {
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

impl<P, W: Waiters> Drop for Stay<'_, P, W> {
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
pub(crate) struct List<'s, P, W: Waiters> {
    _hold: Hold<'s>,
    sleepers: &'s Sleepers<P, W>,
}

impl<P, W: Waiters> List<'_, P, W> {
    pub(crate) fn is_empty(&self) -> bool {
        self.sleepers.asleep.first().is_none()
    }

    /// # Safety
    /// `node` is in no list, and stays alive as [`Node`] describes. Its payload is `Sync`.
    pub(crate) unsafe fn join(&mut self, node: &Node<P>) {
        // SAFETY: passed on to the caller.
        unsafe { self.sleepers.asleep.push(ptr::from_ref(node).cast(), Place::Asleep) }
    }

    /// Takes `link` out, and returns where it was.
    ///
    /// # Safety
    /// It has joined this list and no other.
    pub(crate) unsafe fn quit(&mut self, link: &Link) -> Place {
        let place = link.place.get();
        let links = match place {
            Place::Nowhere => None,
            Place::Asleep => Some(&self.sleepers.asleep),
            Place::Due => W::due(&self.sleepers.due),
        };
        if let Some(links) = links {
            // SAFETY: its place says so.
            unsafe { links.remove(link) }
        }
        place
    }

    /// Chooses the oldest sleeper, if any, and returns whether that is a task. Its message is
    /// whether others remain.
    pub(crate) fn take_first(&mut self, woken: &mut Woken) -> bool {
        let asleep = &self.sleepers.asleep;
        let has_more = asleep.first() != asleep.last();
        // SAFETY: it is asleep in this list.
        asleep.first().is_some_and(|first| unsafe { self.take(first, has_more, woken) })
    }

    /// Chooses the sleepers that `choose` wants, oldest first.
    pub(crate) fn take_each(&mut self, mut choose: impl FnMut(&P) -> Choice, woken: &mut Woken) {
        let asleep = &self.sleepers.asleep;
        let Some((mut link, last)) = asleep.first().zip(asleep.last()) else { return };
        // SAFETY: as in `take_first`. Each successor is read while its node is still in the list.
        unsafe {
            loop {
                let (next, choice) =
                    ((*link).next.get(), choose(&(*link.cast::<Node<P>>()).payload));
                if choice != Choice::Skip {
                    self.take(link, choice == Choice::TakeAndStop && link != last, woken);
                }
                if link == last || choice == Choice::TakeAndStop {
                    break;
                }
                link = next;
            }
        }
    }

    /// Returns whether it is a task.
    ///
    /// # Safety
    /// `link` is asleep in this list.
    unsafe fn take(&mut self, link: *const Link, message: bool, woken: &mut Woken) -> bool {
        // SAFETY: a thread waits for its bell, and a task takes the lock before it goes on.
        unsafe {
            self.sleepers.asleep.remove(link);
            (*link).message.set(message);
            let due = W::due(&self.sleepers.due).filter(|_| (*link).is_task);
            match due {
                Some(due) => due.push(link, Place::Due),
                None => woken.push(link),
            }
            woken.has_tasks |= due.is_some();
            due.is_some()
        }
    }
}

/// Threads that have been chosen. Dropping this wakes them, in order, and is best left until no lock
/// is held.
pub(crate) struct Woken {
    first: *const Link,
    last: *const Link,
    /// Whether tasks were chosen too, which calls for [`Sleepers::wake_tasks`].
    pub(crate) has_tasks: bool,
}

impl Woken {
    pub(crate) fn new() -> Self {
        Self { first: ptr::null(), last: ptr::null(), has_tasks: false }
    }

    /// # Safety
    /// `link` has just been removed from a list, by someone other than its sleeper.
    unsafe fn push(&mut self, link: *const Link) {
        // SAFETY: the sleepers of `link` and `last` wait for their bells.
        unsafe {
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
