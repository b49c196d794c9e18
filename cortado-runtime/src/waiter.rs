//! One execution of a `waituntil!`: poll briefly, announce, test again, sleep.

use std::mem::{self, MaybeUninit};

use crate::doubt::{Doubt, Opaque};
use crate::limit::Limit;
use crate::polling::Polling;
use crate::primitive::{SPINS, now};
use crate::queue::{Test, Ticket, WaitQueue};
use crate::sleepers::{Outcome, Waiters};

/// One wait. Generated code tests the guard, and calls
/// [`Operation::pause`](crate::operation::Operation::pause) between tests.
pub struct Waiter<'p> {
    pub(crate) limit: Limit,
    opaque: Option<&'static Opaque>,
    time: Time,
    /// Only this has its address taken, and it is written only once the guard has been false. So a wait
    /// whose guard holds at once stores nothing.
    progress: &'p mut Progress,
    has_progress: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Time {
    Left,
    Up,
    /// In a fair line, before this waiter's turn.
    UpOutOfTurn,
}

/// Room for how far a waiter has come.
pub struct Progress(MaybeUninit<Steps>);

struct Steps {
    limit: Limit,
    phase: Phase,
    doubt: Doubt,
}

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    Polling(Polling),
    Announced(Ticket),
}

impl<'p> Waiter<'p> {
    /// `opaque`: the guard, if it runs code that the analysis cannot see.
    #[inline(always)]
    pub fn new(progress: &'p mut Progress, limit: Limit, opaque: Option<&'static Opaque>) -> Self {
        Self { limit, opaque, time: Time::Left, progress, has_progress: false }
    }

    /// Whether time has run out, so that the operation goes on whatever the guard says.
    #[inline(always)]
    pub fn is_last_try(&self) -> bool {
        self.time != Time::Left
    }

    #[inline(always)]
    pub fn has_turn(&self) -> bool {
        self.time != Time::UpOutOfTurn
    }

    #[inline(always)]
    pub(crate) fn miss_turn(&mut self) {
        self.time = Time::UpOutOfTurn;
    }

    /// The guard holds. Returns false if the waiter should sleep once more all the same.
    #[inline(always)]
    pub(crate) fn accepts<V, W: Waiters>(&mut self, queue: &WaitQueue<V, W>) -> bool {
        self.is_last_try() || !self.has_progress || self.steps().accepts(queue)
    }

    /// Takes the next step towards sleep. Returns whether this thread now carries the baton.
    #[inline(always)]
    pub(crate) fn pause<V, W: Waiters>(
        &mut self,
        queue: &WaitQueue<V, W>,
        test: Test<'_, V>,
    ) -> bool {
        if self.limit.has_passed() {
            self.time = Time::Up;
            return false;
        }
        self.steps().pause(queue, test)
    }

    #[inline(always)]
    fn steps(&mut self) -> &mut Steps {
        if mem::replace(&mut self.has_progress, true) {
            // SAFETY: it was written below, and has been borrowed by this waiter ever since.
            return unsafe { self.progress.0.assume_init_mut() };
        }
        self.progress.0.write(Steps {
            limit: self.limit,
            phase: Phase::Fresh,
            doubt: Doubt::new(self.opaque),
        })
    }
}

impl Progress {
    pub const NONE: Self = Self(MaybeUninit::uninit());
}

impl Steps {
    #[cold]
    fn accepts<V, W: Waiters>(&mut self, queue: &WaitQueue<V, W>) -> bool {
        let Some(ticket) = self.doubt.found_true(queue) else { return true };
        self.phase = Phase::Announced(ticket);
        false
    }

    #[cold]
    #[inline(never)]
    fn pause<V, W: Waiters>(&mut self, queue: &WaitQueue<V, W>, test: Test<'_, V>) -> bool {
        self.doubt.found_false();
        if let Phase::Announced(ticket) = self.phase {
            self.phase = Phase::Fresh;
            return self.sleep(queue, ticket, test);
        }
        if !self.poll(queue) {
            self.phase = Phase::Announced(queue.announce());
        }
        false
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    fn poll<V, W: Waiters>(&mut self, queue: &WaitQueue<V, W>) -> bool {
        let polling = match self.phase {
            Phase::Polling(polling) => Some(polling),
            _ => Polling::begin(queue.experience(), SPINS && queue.is_armed()),
        };
        polling.is_some_and(|mut polling| {
            let has_paused = polling.pause(queue.experience());
            self.phase = Phase::Polling(polling);
            has_paused
        })
    }

    fn sleep<V, W: Waiters>(
        &mut self,
        queue: &WaitQueue<V, W>,
        ticket: Ticket,
        test: Test<'_, V>,
    ) -> bool {
        let (start, (test, nap)) = (SPINS.then(now), self.doubt.terms(queue, test));
        let outcome = queue.sleep(ticket, test, self.limit.or_after(nap));
        if let Some(start) = start {
            queue.experience().slept(start, queue.signals_since(ticket));
        }
        if nap.is_some() || matches!(outcome, Outcome::Chosen(_)) {
            self.doubt.woke(ticket, outcome);
        }
        matches!(outcome, Outcome::Chosen(true))
    }
}
