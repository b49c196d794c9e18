//! How long a wait may last.

use std::time::{Duration, Instant};

use crate::primitive::now;

/// The `timeout` or `deadline` of a `waituntil!`, fixed when the wait is reached.
#[derive(Clone, Copy)]
pub struct Limit(pub(crate) Option<Instant>);

impl Limit {
    pub const NEVER: Self = Self(None);

    #[inline]
    pub fn timeout(timeout: impl Into<Option<Duration>>) -> Self {
        Self(timeout.into().and_then(|timeout| now().checked_add(timeout)))
    }

    #[inline]
    pub fn deadline(deadline: impl Into<Option<Instant>>) -> Self {
        Self(deadline.into())
    }

    #[inline(always)]
    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| now() >= deadline)
    }

    /// The earlier of this limit and the end of `nap`.
    pub(crate) fn or_after(self, nap: Option<Duration>) -> Option<Instant> {
        self.0.into_iter().chain(Self::timeout(nap).0).min()
    }
}
