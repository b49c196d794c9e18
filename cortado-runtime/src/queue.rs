//! The event count on which the waiters for one guard sleep.

use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Instant;

use crate::primitive::{AtomicBool, AtomicU32, Choice, Parking};

/// Someone wants the next signal.
const ARMED: u32 = 1;

/// parking_lot allocates when one call wakes more threads than this.
const BATCH: usize = 8;

/// An event count. A waiter announces itself, tests its guard again, and then
/// sleeps unless a signal has come since. A signaller publishes its writes and then
/// looks at `ARMED`. Both pairs are `SeqCst` or share a lock, so one side sees the other.
///
/// | `ARMED` | Sleepers | Meaning |
/// |---|---|---|
/// | 0 | none | Idle: a signal is one load. |
/// | 0 | some | One waiter is awake with the *baton*. It re-arms, then tests; if it passes, it signals in turn. |
/// | 1 | any | The next signal takes the slow path. |
///
/// The other bits of `state` count signals. Only signallers clear `ARMED`, and only together with
/// a step of that count, so a waiter that gives up cannot hide one that remains.
#[repr(C)] // `parking` shares the address of `state`.
pub struct WaitQueue {
    parking: Parking,
    state: AtomicU32,
    /// Whether signals have lately been too far apart for polling to pay; a hint that `Waiter` keeps.
    pub(crate) is_quiet: AtomicBool,
}

/// The state of a queue when a waiter announced itself.
#[derive(Clone, Copy)]
pub(crate) struct Ticket(u32);

impl WaitQueue {
    #[expect(clippy::new_without_default, reason = "only built in constant context")]
    pub const fn new() -> Self {
        Self { parking: Parking::new(), state: AtomicU32::new(0), is_quiet: AtomicBool::new(false) }
    }

    #[inline]
    pub(crate) fn is_armed(&self) -> bool {
        self.state.load(SeqCst) & ARMED != 0
    }

    pub(crate) fn signals_since(&self, ticket: Ticket) -> u32 {
        (self.state.load(Relaxed) | ARMED).wrapping_sub(ticket.0) / 2
    }

    pub(crate) fn announce(&self) -> Ticket {
        Ticket(self.state.fetch_or(ARMED, SeqCst) | ARMED)
    }

    /// Sleeps unless a signal has come since `ticket`. Returns whether this thread now carries the
    /// baton: it was woken alone while others sleep on.
    pub(crate) fn sleep(&self, ticket: Ticket, locals: &[i128], deadline: Option<Instant>) -> bool {
        let token = ptr::from_ref(&locals).expose_provenance();
        let unsignalled = || self.state.load(Relaxed) == ticket.0;
        let baton = self.parking.park(token, unsignalled, deadline) == Some(1);
        if baton {
            self.announce();
        }
        baton
    }

    #[cold]
    pub(crate) fn wake_one(&self) {
        self.parking.unpark_one(|others_sleep| {
            self.advance(0);
            usize::from(others_sleep)
        });
    }

    /// Wakes every sleeper whose locals are `wanted`. That test must not panic or block.
    #[cold]
    pub(crate) fn wake_all(&self, wanted: impl Fn(&[i128]) -> bool) {
        // The first pass counts those whom its batch has no room for. The queue is first in, first
        // out, so later passes reach them before anyone who has gone to sleep since.
        let mut owed = None;
        while owed != Some(0) {
            let (mut woken, mut left) = (0, 0);
            let choose = |token| {
                // SAFETY: the token points into the frame of `sleep`, and a sleeper cannot leave
                // `park` while it is being offered here.
                let locals = unsafe { *ptr::with_exposed_provenance::<&[i128]>(token) };
                if owed.is_some_and(|owed: usize| woken == owed.min(BATCH)) {
                    Choice::Stop
                } else if !wanted(locals) {
                    Choice::Skip
                } else if woken == BATCH {
                    left += 1;
                    Choice::Skip
                } else {
                    woken += 1;
                    Choice::Wake
                }
            };
            self.parking.unpark(choose, |others_sleep| {
                self.advance(if others_sleep { ARMED } else { 0 });
                0
            });
            owed = Some(match owed {
                None => left,
                Some(owed) if woken == BATCH => owed - BATCH,
                Some(_) => 0,
            });
        }
    }

    /// Counts a signal, which sends back any waiter that is between `announce` and `sleep`.
    fn advance(&self, armed: u32) {
        let counted = |state: u32| Some((state | ARMED).wrapping_add(1) | armed);
        let _always_ok = self.state.fetch_update(SeqCst, SeqCst, counted);
    }
}
