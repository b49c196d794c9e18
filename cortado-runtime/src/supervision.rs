//! The outside of an async operation, for those that need one: it runs `on_cancel`, and notices an
//! `.await` that a macro has hidden.

use std::pin::Pin;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

#[derive(Clone, Copy)]
pub(crate) enum Stand {
    /// In a region.
    Inside,
    Outside,
    /// At a wait that has an `on_cancel`.
    Cancellable,
    Cancelled,
}

/// Only one task uses it, so it is no step for a model checker.
pub struct Supervision(AtomicU8);

impl Supervision {
    #[expect(clippy::new_without_default, reason = "only generated code makes one")]
    pub fn new() -> Self {
        Self(AtomicU8::new(Stand::Inside as u8))
    }

    #[inline(always)]
    pub(crate) fn set(&self, stand: Stand) {
        self.0.store(stand as u8, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn is(&self, stand: Stand) -> bool {
        self.0.load(Relaxed) == stand as u8
    }

    /// `operation` must have been told of this value.
    pub fn run<T, F: Future<Output = T>>(
        &self,
        monitor: &'static str,
        operation: F,
    ) -> Supervised<'_, F> {
        Supervised { supervision: self, monitor, operation }
    }
}

/// To be dropped at a wait with an `on_cancel` is to be polled once more. The wait then runs that
/// expression where it stands, with all of its locals, and never goes on.
pub struct Supervised<'s, F: Future> {
    supervision: &'s Supervision,
    monitor: &'static str,
    /// Pinned whenever this is.
    operation: F,
}

impl<F: Future> Future for Supervised<'_, F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let (supervision, monitor) = (self.supervision, self.monitor);
        // SAFETY: the operation is never moved out, by `drop` or otherwise.
        let poll = unsafe { self.map_unchecked_mut(|it| &mut it.operation) }.poll(context);
        assert!(
            poll.is_ready() || !supervision.is(Stand::Inside),
            "in monitor `{monitor}`, a macro has awaited inside a region; write `unlocked!(..)` \
             around it"
        );
        poll
    }
}

impl<F: Future> Drop for Supervised<'_, F> {
    fn drop(&mut self) {
        if self.supervision.is(Stand::Cancellable) {
            self.supervision.set(Stand::Cancelled);
            // SAFETY: it is dropped in place next.
            let operation = unsafe { Pin::new_unchecked(&mut self.operation) };
            _ = operation.poll(&mut Context::from_waker(Waker::noop()));
        }
    }
}
