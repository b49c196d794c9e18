//! The line in front of a `fair` wait. Only the waiter whose turn it is tests its guard.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Context, Poll};

use crate::limit::Limit;
use crate::polling::Polling;
use crate::seat::Seat;
use crate::sleepers::{Outcome, Sleepers, ThreadsAndTasks, Waiters, Woken};

const EMPTY: u32 = 0;
/// It is somebody's turn.
const TAKEN: u32 = 1;
/// Others may be behind them. It is set and cleared under the list's lock.
const FOLLOWED: u32 = 2;

/// The turn goes straight from one waiter to the next, so no newcomer can take it in between.
pub struct Line<W: Waiters> {
    sleepers: Sleepers<(), W>,
}

impl<W: Waiters> Line<W> {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { sleepers: Sleepers::new() }
    }

    /// Anybody who is known to have taken a place is seen.
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.sleepers.state.load(Relaxed) == EMPTY
    }

    /// Takes the turn if nobody has it.
    #[inline(always)]
    pub(crate) fn try_enter(&self) -> bool {
        self.sleepers.state.compare_exchange(EMPTY, TAKEN, Acquire, Relaxed).is_ok()
    }

    /// Under the list's lock: takes the turn after all, or says that somebody follows.
    fn must_wait(&self) -> bool {
        loop {
            match self.sleepers.state.compare_exchange(TAKEN, TAKEN | FOLLOWED, Relaxed, Relaxed) {
                Err(EMPTY) if self.try_enter() => return false,
                Err(EMPTY) => {}
                _ => return true,
            }
        }
    }

    /// Takes a place, runs `meanwhile`, and returns whether the turn came within the limit.
    #[cold]
    pub(crate) fn enter(&self, limit: Limit, meanwhile: impl FnOnce()) -> bool {
        let (experience, must_wait) = (&self.sleepers.experience, || self.must_wait());
        let outcome = self.sleepers.stay((), must_wait, |stay| {
            meanwhile();
            let Some(stay) = stay else { return };
            let mut polling = Polling::begin(experience, false).filter(|_| stay.is_first);
            while !stay.is_chosen() && polling.as_mut().is_some_and(|it| it.pause(experience)) {}
            while !stay.wait(limit.0) && !limit.has_passed() {}
        });
        !matches!(outcome, Outcome::Left(_))
    }

    /// Passes the turn on.
    #[inline(always)]
    pub(crate) fn leave(&self) {
        if self.sleepers.state.compare_exchange(TAKEN, EMPTY, Release, Relaxed).is_err() {
            self.call_next();
        }
    }

    #[cold]
    fn call_next(&self) {
        let mut woken = Woken::new();
        let mut list = self.sleepers.lock();
        let has_next = !list.is_empty();
        let is_task = list.take_first(&mut woken);
        if list.is_empty() {
            self.sleepers.state.store(if has_next { TAKEN } else { EMPTY }, Release);
        }
        drop(list);
        if is_task {
            self.sleepers.wake_tasks();
        }
    }
}

impl Line<ThreadsAndTasks> {
    /// [`enter`](Self::enter), for a task, which waits until its turn comes or it `is_interrupted`.
    pub(crate) async fn enter_as_task(
        &self,
        meanwhile: impl FnOnce(),
        mut is_interrupted: impl FnMut(&mut Context<'_>) -> bool,
    ) -> bool {
        let seat = pin!(Seat::new(&self.sleepers, ()));
        // It has no waker yet, since the caller may hold locks.
        let is_behind = seat.as_ref().take(None, || self.must_wait());
        let place = PassOn { line: self, seat };
        meanwhile();
        !is_behind
            || poll_fn(move |context| match { &place }.seat.poll(context.waker()) {
                Poll::Ready(_) => Poll::Ready(true),
                Poll::Pending if is_interrupted(context) => {
                    Poll::Ready(place.seat.leave().is_some())
                }
                Poll::Pending => Poll::Pending,
            })
            .await
    }
}

/// Sees to it that a task that is dropped takes no turn with it.
struct PassOn<'l, 's> {
    line: &'l Line<ThreadsAndTasks>,
    seat: Pin<&'s mut Seat<'l, ()>>,
}

impl Drop for PassOn<'_, '_> {
    fn drop(&mut self) {
        if self.seat.leave().is_some() {
            self.line.leave();
        }
    }
}
