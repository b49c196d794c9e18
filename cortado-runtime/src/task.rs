//! One execution of a `waituntil!` in an `async fn`: announce, test again, suspend.

use std::future::poll_fn;
use std::mem;
use std::task::{Context, Poll};

use crate::budget;
use crate::limit::Limit;
use crate::line::Line;
use crate::operation::{Operation, View};
use crate::plan::RegionPlan;
use crate::primitive::Alarm;
use crate::queue::{OwnTest, Ticket};
use crate::sleepers::ThreadsAndTasks;
use crate::state::{Peek, Queue, State};
use crate::supervision::{Stand, Supervision};
use crate::waiter::Time;

/// Generated code [arrives](Operation::arrive), and then goes round: it
/// [suspends](Operation::suspend) if it [must](Self::must_suspend), tests the guard, and
/// [retreats](Operation::retreat).
pub struct TaskWaiter<'a> {
    limit: Limit,
    alarm: Alarm,
    time: Time,
    is_cancellable: bool,
    /// Whether it has yet to take a unit of the executor's budget.
    owes_unit: bool,
    next: Next<'a>,
}

#[derive(Clone, Copy)]
enum Next<'a> {
    Test,
    /// The last region is still open.
    Join(&'a Line<ThreadsAndTasks>),
    Retest(Ticket),
    Sleep(Ticket),
}

impl TaskWaiter<'_> {
    #[inline(always)]
    pub fn new(limit: Limit, is_cancellable: bool, owes_unit: bool) -> Self {
        let (alarm, owes_unit) = (Alarm::default(), owes_unit && cfg!(feature = "tokio"));
        Self { limit, alarm, time: Time::Left, is_cancellable, owes_unit, next: Next::Test }
    }

    #[inline(always)]
    pub fn is_last_try(&self) -> bool {
        self.time != Time::Left
    }

    #[inline(always)]
    pub fn has_turn(&self) -> bool {
        self.time != Time::UpOutOfTurn
    }

    #[inline(always)]
    pub fn must_suspend(&self) -> bool {
        self.owes_unit || matches!(self.next, Next::Join(_) | Next::Sleep(_))
    }

    fn is_interrupted(
        &mut self,
        supervision: Option<&Supervision>,
        context: &mut Context<'_>,
    ) -> bool {
        is_cancelled(supervision)
            || self.limit.0.is_some_and(|deadline| self.alarm.has_rung(deadline, context))
    }
}

fn is_cancelled(supervision: Option<&Supervision>) -> bool {
    supervision.is_some_and(|it| it.is(Stand::Cancelled))
}

impl<'a, S: State<Waiters = ThreadsAndTasks>, V: View<'a, S>> Operation<'a, S, V> {
    /// [`line_up`](Self::line_up), for a task.
    #[inline(always)]
    pub fn arrive(
        &mut self,
        next: RegionPlan,
        line: &'a Line<ThreadsAndTasks>,
        waiter: &mut TaskWaiter<'a>,
    ) {
        let keeps_locks = self.reach_wait(next);
        if !self.region.finish_if_first(line, keeps_locks) {
            waiter.next = Next::Join(line);
        }
    }

    /// [`pause`](Self::pause), for a task. Whatever takes time is left to
    /// [`suspend`](Self::suspend).
    #[inline(always)]
    pub fn retreat(&mut self, waiter: &mut TaskWaiter<'a>, queue: &Queue<S>) -> bool {
        if !self.region.give_way(waiter.is_last_try()) {
            return false;
        }
        waiter.next = match waiter.next {
            _ if waiter.limit.has_passed() => {
                waiter.time = Time::Up;
                Next::Test
            }
            Next::Retest(ticket) => Next::Sleep(ticket),
            _ => Next::Retest(queue.standing_ticket().unwrap_or_else(|| queue.announce())),
        };
        true
    }

    /// Waits for a turn, for the executor or for a signal, which `test` may keep away. Returns the
    /// keys, and false if the future is being dropped and must run its `on_cancel`.
    pub async fn suspend<K: Sync + 'static>(
        &mut self,
        waiter: &mut TaskWaiter<'a>,
        (plan, queue): (RegionPlan, &Queue<S>),
        mut keys: K,
        test: Option<OwnTest<Peek<S>, K>>,
    ) -> (bool, K) {
        let supervision = self.supervision;
        let stand = if waiter.is_cancellable { Stand::Cancellable } else { Stand::Outside };
        match mem::replace(&mut waiter.next, Next::Test) {
            Next::Join(line) => {
                let ending = self.region.ending();
                self.stand_aside(plan, stand);
                if line.enter_as_task(ending, |it| waiter.is_interrupted(supervision, it)).await {
                    self.region.take_turn(line);
                } else {
                    waiter.time = Time::UpOutOfTurn;
                }
                waiter.owes_unit = false;
            }
            Next::Sleep(ticket) => {
                self.stand_aside(plan, stand);
                let has_baton;
                (has_baton, keys) = queue
                    .suspend(ticket, (keys, test), |it| waiter.is_interrupted(supervision, it))
                    .await;
                match has_baton {
                    true if is_cancelled(supervision) => queue.pass_baton(),
                    true => self.region.take_baton(plan.sleeps_on),
                    false => {}
                }
            }
            // It has its place in any line, so the budget cannot change the order.
            Next::Test | Next::Retest(_) => {
                self.stand_aside(plan, stand);
                waiter.owes_unit = false;
                let proceeds = |context: &mut Context<'_>| {
                    let proceeds = is_cancelled(supervision) || budget::proceeds(context);
                    if proceeds { Poll::Ready(()) } else { Poll::Pending }
                };
                poll_fn(proceeds).await;
            }
        }
        let goes_on = !is_cancelled(supervision);
        if goes_on {
            self.step_in();
        }
        (goes_on, keys)
    }

    /// Begins the region of an `on_cancel`. Returns false if the monitor is poisoned: a destructor
    /// is running this, and must not panic for that.
    pub fn begin_cancelling(&mut self, plan: RegionPlan) -> bool {
        self.step_in();
        self.begin_unless_poisoned(plan)
    }
}

/// Never ready. It follows an `on_cancel`.
pub async fn never() -> std::convert::Infallible {
    std::future::pending().await
}

/// Stands for the feature `timer`.
pub struct Timer;

/// No other crate can name this trait.
#[diagnostic::on_unimplemented(
    message = "a wait in an `async fn` can have a limit only with cortado's feature `timer`; turn that on, or put your executor's timeout around the call",
    label = "needs the feature `timer`"
)]
pub trait IsOn {}

#[cfg(feature = "timer")]
impl IsOn for Timer {}

#[inline(always)]
pub fn timed<Feature: IsOn>(limit: Limit) -> Limit {
    limit
}

/// A short `&str`, as a key that borrows nothing.
pub struct Text {
    bytes: [u8; Self::ROOM],
    length: usize,
}

impl Text {
    const ROOM: usize = 64;

    pub fn new(text: &str) -> Self {
        let mut bytes = [0; Self::ROOM];
        bytes.iter_mut().zip(text.bytes()).for_each(|(to, from)| *to = from);
        Self { bytes, length: text.len() }
    }

    /// `None` if it did not fit.
    pub fn get(&self) -> Option<&str> {
        str::from_utf8(self.bytes.get(..self.length)?).ok()
    }
}
