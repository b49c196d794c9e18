//! Guards that run code which the analysis cannot see. Two things that hold of other guards are
//! only likely of these, so their sleepers check now and then.
//!
//! | Likely | Check | If it fails |
//! |---|---|---|
//! | It has the same value on a signaller's thread. | A sleeper that lets signallers test it does so for one nap, and then tests for itself. | The queue's sleepers are all woken from then on. |
//! | It changes only when the monitor does. | In a debug build, every sleep is a nap. | The sleeper says so, and goes on. |

use std::io::{self, Write};
use std::mem;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::primitive::SPINS;
use crate::queue::{Test, Ticket, WaitQueue};
use crate::sleepers::{Outcome, Waiters};

const NAP: Duration = Duration::from_secs(1);

static WATCHES: AtomicBool = AtomicBool::new(SPINS);

/// For the project's own tests, in which a lost wake-up must hang.
pub fn stop_watching_guards() {
    WATCHES.store(false, Relaxed);
}

/// A guard, as its source has it.
pub struct Opaque {
    pub monitor: &'static str,
    pub text: &'static str,
    /// True in the user's debug builds.
    pub is_watched: bool,
}

pub(crate) struct Doubt {
    guard: Option<&'static Opaque>,
    /// Whether a signal ended the last sleep. Until one has, no sleep needs to be a nap.
    was_woken: bool,
    finding: Finding,
}

#[derive(Clone, Copy)]
enum Finding {
    Nothing,
    /// A nap has ended, with the queue in this state, and each signal passed this sleeper over.
    PassedOver(Ticket),
    /// A nap has ended without a signal.
    Unsignalled(Ticket),
    /// The guard then held. Its signal may be on the way, and gets one more nap to arrive in.
    Held {
        has_napped: bool,
        ticket: Ticket,
    },
}

impl Doubt {
    #[inline(always)]
    pub(crate) fn new(guard: Option<&'static Opaque>) -> Self {
        Self { guard, was_woken: false, finding: Finding::Nothing }
    }

    fn watched(&self) -> Option<&'static Opaque> {
        self.guard.filter(|guard| guard.is_watched && WATCHES.load(Relaxed))
    }

    /// What to show to signallers during the next sleep, and how long it may last.
    pub(crate) fn terms<'t, V, W: Waiters>(
        &self,
        queue: &WaitQueue<V, W>,
        test: Test<'t, V>,
    ) -> (Test<'t, V>, Option<Duration>) {
        match self.guard {
            None => (test, None),
            Some(_) if test.is_some() && self.was_woken && !queue.experience().is_distrusted() => {
                (test, Some(NAP))
            }
            Some(_) => (None, self.watched().map(|_| NAP)),
        }
    }

    pub(crate) fn woke(&mut self, ticket: Ticket, outcome: Outcome) {
        self.was_woken = !matches!(outcome, Outcome::Left(_));
        self.finding = match (outcome, self.finding) {
            (Outcome::Chosen(_) | Outcome::Refused, _) => Finding::Nothing,
            (Outcome::Left(state), _) if Ticket(state) != ticket => {
                Finding::PassedOver(Ticket(state))
            }
            (_, Finding::Held { .. }) => Finding::Held { has_napped: true, ticket },
            _ => Finding::Unsignalled(ticket),
        };
    }

    pub(crate) fn found_false(&mut self) {
        if !matches!(self.finding, Finding::Held { has_napped: false, .. }) {
            self.finding = Finding::Nothing;
        }
    }

    /// Returns a ticket to sleep on, if the waiter should not go on yet.
    pub(crate) fn found_true<V, W: Waiters>(&mut self, queue: &WaitQueue<V, W>) -> Option<Ticket> {
        match (mem::replace(&mut self.finding, Finding::Nothing), self.watched()) {
            (Finding::PassedOver(last), _) if queue.signals_since(last) == 0 => {
                queue.experience().distrust()
            }
            (Finding::Unsignalled(ticket), Some(_)) if queue.signals_since(ticket) == 0 => {
                self.finding = Finding::Held { has_napped: false, ticket };
                return Some(ticket);
            }
            (Finding::Held { has_napped: true, ticket }, Some(guard))
                if queue.signals_since(ticket) == 0 =>
            {
                guard.complain()
            }
            _ => {}
        }
        None
    }
}

impl Opaque {
    fn complain(&self) {
        let Self { monitor, text, .. } = self;
        // Not `eprintln!`, which panics if nobody listens.
        _ = writeln!(
            io::stderr(),
            "cortado: in monitor `{monitor}`, the guard `{text}` holds although nobody signalled it. \
             It reads state outside the monitor, such as a shared flag, another monitor or a clock, \
             so a release build would sleep on. Keep that state in a field and change it in an \
             operation, or give the wait a `deadline`."
        );
    }
}
