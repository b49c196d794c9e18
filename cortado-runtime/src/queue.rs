//! The event count on which the waiters for one guard sleep.

use std::future::poll_fn;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::pin::{Pin, pin};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::task::{Context, Poll};
use std::time::Instant;

use crate::polling::Experience;
use crate::primitive::AtomicU32;
use crate::seat::Seat;
use crate::sleepers::{Choice, Outcome, Sleepers, ThreadsAndTasks, Waiters, Woken};

/// Someone wants the next signal.
const ARMED: u32 = 1;

/// A sleeper's own guard, for a signaller to evaluate on its view `V` of the state. It gives `None`
/// if only the sleeper can tell.
pub(crate) type Test<'t, V> = Option<&'t Guard<'t, V>>;

type Guard<'t, V> = dyn Fn(&V) -> Option<bool> + Sync + 't;

/// A [`Test`] without its lifetime. It is in a list only while the frame that has it lasts.
struct Shown<V>(Option<NonNull<Guard<'static, V>>>);

// SAFETY: it is a shared reference to something `Sync`.
unsafe impl<V> Sync for Shown<V> {}
// SAFETY: likewise.
unsafe impl<V> Send for Shown<V> {}

/// An event count. A waiter announces itself, tests its guard again, and then
/// sleeps unless a signal has come since. A signaller publishes its writes and then
/// looks at `ARMED`. Both pairs are `SeqCst` or share a lock, so one side sees the other.
///
/// | `ARMED` | Sleepers | Meaning |
/// |---|---|---|
/// | 0 | none | Idle: a signal is one load. |
/// | 0 | some | One thread is awake with the *baton*. It re-arms, then tests; if it passes, it signals in turn. |
/// | 1 | any | The next signal takes the slow path. |
///
/// The other bits of the state count signals. Only signallers clear `ARMED`, and only together with
/// a step of that count, so a waiter that gives up cannot hide one that remains.
///
/// A task that is given the baton may never be polled again, so the queue stays armed behind it.
pub struct WaitQueue<V, W: Waiters> {
    sleepers: Sleepers<Shown<V>, W>,
}

/// The state of a queue when a waiter announced itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ticket(pub(crate) u32);

impl<V, W: Waiters> WaitQueue<V, W> {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { sleepers: Sleepers::new() }
    }

    #[inline(always)]
    fn state(&self) -> &AtomicU32 {
        &self.sleepers.state
    }

    pub(crate) fn experience(&self) -> &Experience {
        &self.sleepers.experience
    }

    #[inline]
    pub(crate) fn is_armed(&self) -> bool {
        self.state().load(SeqCst) & ARMED != 0
    }

    pub(crate) fn signals_since(&self, ticket: Ticket) -> u32 {
        (self.state().load(Relaxed) | ARMED).wrapping_sub(ticket.0 | ARMED) / 2
    }

    /// The ticket that an announcement would give, if somebody has made one already.
    pub(crate) fn standing_ticket(&self) -> Option<Ticket> {
        Some(Ticket(self.state().load(SeqCst))).filter(|it| it.0 & ARMED != 0)
    }

    pub(crate) fn announce(&self) -> Ticket {
        Ticket(self.state().fetch_or(ARMED, SeqCst) | ARMED)
    }

    /// Sleeps unless a signal has come since `ticket`. The message is whether this thread now
    /// carries the baton: it was woken on behalf of others too, who sleep on.
    pub(crate) fn sleep(
        &self,
        ticket: Ticket,
        test: Test<'_, V>,
        deadline: Option<Instant>,
    ) -> Outcome {
        // SAFETY: only the lifetime changes, and `Shown` says why that is enough.
        let shown = unsafe { mem::transmute::<Test<'_, V>, Option<NonNull<_>>>(test) };
        let unsignalled = || self.state().load(Relaxed) == ticket.0;
        let outcome = self.sleepers.stay(Shown(shown), unsignalled, |stay| {
            stay.into_iter().for_each(|stay| _ = stay.wait(deadline));
        });
        if matches!(outcome, Outcome::Chosen(true)) {
            self.announce();
        }
        outcome
    }

    pub(crate) fn choose_one(&self, woken: &mut Woken) {
        let mut list = self.sleepers.lock();
        let is_task = list.take_first(woken);
        self.advance(if is_task && !list.is_empty() { ARMED } else { 0 });
    }

    pub(crate) fn wake_tasks(&self) {
        self.sleepers.wake_tasks();
    }

    pub(crate) fn choose_all(&self, woken: &mut Woken) {
        self.choose(|_| Choice::Take, woken);
    }

    /// Chooses the sleepers whose guard may hold in `view`. If `one_is_enough`, the first whose
    /// guard surely holds gets the baton for those behind it.
    pub(crate) fn choose_by_test(&self, view: &V, one_is_enough: bool, woken: &mut Woken) {
        let choice = |shown: &Shown<V>| match shown.holds(view) {
            Some(false) => Choice::Skip,
            Some(true) if one_is_enough => Choice::TakeAndStop,
            _ => Choice::Take,
        };
        self.choose(choice, woken);
    }

    fn choose(&self, choice: impl FnMut(&Shown<V>) -> Choice, woken: &mut Woken) {
        let mut list = self.sleepers.lock();
        list.take_each(choice, woken);
        self.advance(if list.is_empty() { 0 } else { ARMED });
    }

    /// Counts a signal, which sends back any waiter that is between `announce` and `sleep`. The
    /// list is locked, so only an announcement can come between the load and the store, and that
    /// one's ticket is then out of date.
    fn advance(&self, armed: u32) {
        let counted = (self.state().load(Relaxed) | ARMED).wrapping_add(1);
        self.state().store(counted | armed, SeqCst);
    }
}

impl<V> WaitQueue<V, ThreadsAndTasks> {
    /// Suspends the task unless a signal has come since `ticket`, until one does or it
    /// `is_interrupted`. Returns whether it now carries the baton.
    ///
    /// A future can be forgotten, and its borrows then end while it is in the list. So the test
    /// sees only `keys`, which live in this future and borrow nothing.
    pub(crate) async fn suspend<K: Sync + 'static>(
        &self,
        ticket: Ticket,
        (keys, test): (K, Option<OwnTest<V, K>>),
        mut is_interrupted: impl FnMut(&mut Context<'_>) -> bool,
    ) -> (bool, K) {
        let has_baton = {
            let keys = &keys;
            let test = test.map(|test| move |view: &V| test(view, keys));
            let shown = test.as_ref().map(|test| test as &Guard<'_, V>);
            // SAFETY: as in `sleep`. The closure and the keys are in this pinned frame.
            let shown = Shown(unsafe { mem::transmute::<Test<'_, V>, Option<NonNull<_>>>(shown) });
            let seat = pin!(Seat::new(&self.sleepers, shown));
            let seat = PassOn { queue: self, seat };
            poll_fn(move |context| {
                let (seat, waker) = ({ &seat }.seat.as_ref(), context.waker());
                if !seat.is_taken() {
                    let unsignalled = || self.state().load(Relaxed) == ticket.0;
                    if !seat.take(Some(waker.clone()), unsignalled) {
                        return Poll::Ready(false);
                    }
                } else if let Poll::Ready(has_baton) = seat.poll(waker) {
                    return Poll::Ready(has_baton);
                }
                match is_interrupted(context) {
                    true => Poll::Ready(seat.leave() == Some(true)),
                    false => Poll::Pending,
                }
            })
            .await
        };
        (has_baton, keys)
    }

    /// Hands the baton to the oldest sleeper, which tests its own guard and goes on from there.
    pub(crate) fn pass_baton(&self) {
        self.choose_one(&mut Woken::new());
        self.wake_tasks();
    }
}

/// A task's guard, as a function of a view of the state and of its keys.
pub(crate) type OwnTest<V, K> = fn(&V, &K) -> Option<bool>;

/// Sees to it that a task that is dropped takes no baton with it.
struct PassOn<'q, 's, V> {
    queue: &'q WaitQueue<V, ThreadsAndTasks>,
    seat: Pin<&'s mut Seat<'q, Shown<V>>>,
}

impl<V> Drop for PassOn<'_, '_, V> {
    fn drop(&mut self) {
        if self.seat.leave() == Some(true) {
            self.queue.pass_baton();
        }
    }
}

impl<V> Shown<V> {
    /// A guard that panics gives `None`, so that its own thread meets the panic.
    fn holds(&self, view: &V) -> Option<bool> {
        // SAFETY: `self` is in a list.
        let test = unsafe { self.0?.as_ref() };
        panic::catch_unwind(AssertUnwindSafe(|| test(view))).ok()?
    }
}
