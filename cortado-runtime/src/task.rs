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
use crate::queue::{OwnTest, Ticket, WaitQueue};
use crate::sleepers::ThreadsAndTasks;
use crate::state::{Peek, Queue, State};
use crate::supervision::{Stand, Supervision};
use crate::waiter::Time;

/// Generated code [arrives](Operation::arrive), and then goes round: it
/// [suspends](Operation::suspend) if it [must](Self::must_suspend), tests the guard, and
/// [retreats](Operation::retreat).
///
/// An operation that lives across an `.await` is kept in its future, where none of its bookkeeping
/// folds away. So one that begins with its only wait [attends](Operation::attend) instead. It is
/// [set aside](Operation::set_aside) before each [pause](Self::pause), and begun anew after it.
pub struct TaskWaiter<'a> {
    limit: Limit,
    alarm: Alarm,
    time: Time,
    is_cancellable: bool,
    /// Whether it has yet to take a unit of the executor's budget.
    owes_unit: bool,
    next: Next,
    line: Option<&'a Line<ThreadsAndTasks>>,
    /// These two are held for an operation, until it resumes.
    keeps_turn: bool,
    has_baton: bool,
    is_set_aside: bool,
}

#[derive(Clone, Copy)]
enum Next {
    Test,
    /// The last region may still be open.
    Join,
    Retest(Ticket),
    Sleep(Ticket),
}

impl<'a> TaskWaiter<'a> {
    #[inline(always)]
    pub fn new(
        limit: Limit,
        is_cancellable: bool,
        line: Option<&'a Line<ThreadsAndTasks>>,
    ) -> Self {
        Self {
            limit,
            alarm: Alarm::default(),
            time: Time::Left,
            is_cancellable,
            owes_unit: false,
            next: Next::Test,
            line,
            keeps_turn: false,
            has_baton: false,
            is_set_aside: false,
        }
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
        cfg!(feature = "tokio") && self.owes_unit
            || matches!(self.next, Next::Join | Next::Sleep(_))
    }

    fn is_interrupted(
        &mut self,
        supervision: Option<&Supervision>,
        context: &mut Context<'_>,
    ) -> bool {
        is_cancelled(supervision)
            || self.limit.0.is_some_and(|deadline| self.alarm.has_rung(deadline, context))
    }

    /// [`suspend`](Operation::suspend), after an operation has been set aside.
    pub async fn pause<V, K: Sync + 'static>(
        &mut self,
        queue: &WaitQueue<V, ThreadsAndTasks>,
        keys: K,
        test: Option<OwnTest<V, K>>,
    ) -> K {
        self.wait(queue, (keys, test), None, || {}).await
    }

    /// Waits for a turn, for the executor or for a signal, which the test may keep away. Runs
    /// `meanwhile` once it has joined a line.
    async fn wait<V, K: Sync + 'static>(
        &mut self,
        queue: &WaitQueue<V, ThreadsAndTasks>,
        (mut keys, test): (K, Option<OwnTest<V, K>>),
        supervision: Option<&Supervision>,
        meanwhile: impl FnOnce(),
    ) -> K {
        self.owes_unit = false;
        match (mem::replace(&mut self.next, Next::Test), self.line) {
            (Next::Join, Some(line)) => {
                let is_interrupted = |it: &mut Context<'_>| self.is_interrupted(supervision, it);
                self.keeps_turn = line.enter_as_task(meanwhile, is_interrupted).await;
                if !self.keeps_turn {
                    self.time = Time::UpOutOfTurn;
                }
            }
            (Next::Sleep(ticket), _) => {
                let is_interrupted = |it: &mut Context<'_>| self.is_interrupted(supervision, it);
                (self.has_baton, keys) = queue.suspend(ticket, (keys, test), is_interrupted).await;
                if is_cancelled(supervision) && mem::take(&mut self.has_baton) {
                    queue.pass_baton();
                }
            }
            // It has its place in any line, so the budget cannot change the order.
            _ => {
                let proceeds = |context: &mut Context<'_>| {
                    let proceeds = is_cancelled(supervision) || budget::proceeds(context);
                    if proceeds { Poll::Ready(()) } else { Poll::Pending }
                };
                poll_fn(proceeds).await;
            }
        }
        keys
    }
}

impl Drop for TaskWaiter<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let (true, Some(line)) = (self.keeps_turn, self.line) {
            line.leave();
        }
    }
}

fn is_cancelled(supervision: Option<&Supervision>) -> bool {
    supervision.is_some_and(|it| it.is(Stand::Cancelled))
}

impl<'a, S: State<Waiters = ThreadsAndTasks>, V: View<'a, S>> Operation<'a, S, V> {
    /// [`end`](Self::end) or [`line_up`](Self::line_up), for a task. `takes_unit`: of the budget.
    #[inline(always)]
    pub fn arrive(&mut self, next: RegionPlan, waiter: &mut TaskWaiter<'a>, takes_unit: bool) {
        let keeps_locks = self.reach_wait(next);
        waiter.owes_unit = takes_unit && !budget::has_taken_unit();
        match waiter.line {
            None => self.region.finish(keeps_locks),
            Some(line) if self.region.finish_if_first(line, keeps_locks) => {}
            Some(_) => waiter.next = Next::Join,
        }
    }

    /// Arrives, or comes back after a pause. If the wait `is_fair`, nothing came before it.
    #[inline(always)]
    pub fn attend<'w: 'a>(
        &mut self,
        next: RegionPlan,
        waiter: &mut TaskWaiter<'w>,
        (is_fair, takes_unit): (bool, bool),
    ) {
        self.end(next);
        if mem::take(&mut waiter.is_set_aside) {
            return self.resume(next, waiter, is_fair);
        }
        (waiter.next, waiter.owes_unit) = (Next::Test, takes_unit && !budget::has_taken_unit());
        match waiter.line.filter(|_| is_fair) {
            Some(line) if !waiter.owes_unit && line.is_empty() => self.region.put_off(line),
            Some(line) => self.join(line, waiter),
            None => {}
        }
    }

    /// For an operation that has nothing to publish.
    #[inline(always)]
    fn join(&mut self, line: &'a Line<ThreadsAndTasks>, waiter: &mut TaskWaiter<'_>) {
        if line.try_enter() { self.region.take_turn(line) } else { waiter.next = Next::Join }
    }

    /// Takes over what the waiter has been given.
    #[inline(always)]
    fn resume<'w: 'a>(&mut self, plan: RegionPlan, waiter: &mut TaskWaiter<'w>, is_fair: bool) {
        if let Some(line) = waiter.line.filter(|_| is_fair && mem::take(&mut waiter.keeps_turn)) {
            self.region.take_turn(line);
        }
        if mem::take(&mut waiter.has_baton) {
            self.region.take_baton(plan.sleeps_on);
        }
    }

    /// Ends an operation that has only tested its guard, and leaves its turn with the waiter.
    #[inline(always)]
    pub fn set_aside(&mut self, waiter: &mut TaskWaiter<'_>) {
        (waiter.keeps_turn, waiter.is_set_aside) = (self.region.part_with_turn(), true);
        self.region.clear();
        self.leave();
    }

    /// [`pause`](Self::pause), for a task. Whatever takes time is left to
    /// [`suspend`](Self::suspend).
    #[inline(always)]
    pub fn retreat(&mut self, waiter: &mut TaskWaiter<'_>, queue: &Queue<S>) -> bool {
        if !self.region.give_way(waiter.is_last_try()) {
            return false;
        }
        if let Some(line) = self.region.line_to_join() {
            self.join(line, waiter);
            return true;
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

    /// Holds nothing while the task waits. Returns the keys, and false if the future is being
    /// dropped and must run its `on_cancel`.
    pub async fn suspend<K: Sync + 'static>(
        &mut self,
        waiter: &mut TaskWaiter<'a>,
        (plan, queue): (RegionPlan, &Queue<S>),
        keys: K,
        test: Option<OwnTest<Peek<S>, K>>,
    ) -> (bool, K) {
        let supervision = self.supervision;
        let stand = if waiter.is_cancellable { Stand::Cancellable } else { Stand::Outside };
        let ending = matches!(waiter.next, Next::Join).then(|| self.region.ending());
        self.stand_aside(plan, stand);
        let end = || ending.into_iter().for_each(|ending| ending());
        let keys = waiter.wait(queue, (keys, test), supervision, end).await;
        self.resume(plan, waiter, true);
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
    message = "a wait in an `async fn` can have a limit only with cortado's feature `timer`; turn \
               that on, or put your executor's timeout around the call",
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
