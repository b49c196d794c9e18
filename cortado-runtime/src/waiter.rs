//! One execution of a `waituntil!`: poll briefly, announce, test again, sleep.

use crate::doubt::{Doubt, Opaque};
use crate::limit::Limit;
use crate::polling::Polling;
use crate::primitive::{SPINS, now};
use crate::queue::{Test, Ticket, WaitQueue};
use crate::sleepers::Outcome;

/// One wait. Generated code tests the guard, and calls
/// [`Operation::pause`](crate::operation::Operation::pause) between tests.
pub struct Waiter {
    pub(crate) limit: Limit,
    phase: Phase,
    doubt: Doubt,
}

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    Polling(Polling),
    Announced(Ticket),
    /// Time has run out.
    LastTry,
    /// Time has run out in a fair line, before this waiter's turn.
    OutOfTurn,
}

impl Waiter {
    /// `opaque`: the guard, if it runs code that the analysis cannot see.
    #[inline(always)]
    pub fn new(limit: Limit, opaque: Option<&'static Opaque>) -> Self {
        Self { limit, phase: Phase::Fresh, doubt: Doubt::new(opaque) }
    }

    /// Whether time has run out, so that the operation goes on whatever the guard says.
    #[inline(always)]
    pub fn is_last_try(&self) -> bool {
        matches!(self.phase, Phase::LastTry | Phase::OutOfTurn)
    }

    #[inline(always)]
    pub fn has_turn(&self) -> bool {
        !matches!(self.phase, Phase::OutOfTurn)
    }

    #[inline(always)]
    pub(crate) fn miss_turn(&mut self) {
        self.phase = Phase::OutOfTurn;
    }

    /// The guard holds. Returns false if the waiter should sleep once more all the same.
    #[inline(always)]
    pub(crate) fn accepts<V>(&mut self, queue: &WaitQueue<V>) -> bool {
        !self.doubt.has_arisen() || self.is_last_try() || self.resolve_doubt(queue)
    }

    #[cold]
    fn resolve_doubt<V>(&mut self, queue: &WaitQueue<V>) -> bool {
        let Some(ticket) = self.doubt.found_true(queue) else { return true };
        self.phase = Phase::Announced(ticket);
        false
    }

    /// Takes the next step towards sleep. Returns whether this thread now carries the baton.
    #[cold]
    #[inline(never)]
    pub(crate) fn pause<V>(&mut self, queue: &WaitQueue<V>, test: Test<'_, V>) -> bool {
        self.doubt.found_false();
        if self.limit.has_passed() {
            self.phase = Phase::LastTry;
        } else if let Phase::Announced(ticket) = self.phase {
            self.phase = Phase::Fresh;
            return self.sleep(queue, ticket, test);
        } else if !self.poll(queue) {
            self.phase = Phase::Announced(queue.announce());
        }
        false
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    fn poll<V>(&mut self, queue: &WaitQueue<V>) -> bool {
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

    fn sleep<V>(&mut self, queue: &WaitQueue<V>, ticket: Ticket, test: Test<'_, V>) -> bool {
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
