//! How long a wait may last.

use std::time::{Duration, Instant};

use crate::primitive::now;

/// The `timeout` or `deadline` of a `waituntil!`.
#[derive(Clone, Copy)]
pub enum Limit {
    Never,
    /// Not yet a deadline: a wait whose guard holds at once never reads the clock.
    After(Duration),
    At(Instant),
}

impl Limit {
    #[inline]
    pub fn timeout(timeout: impl Into<Option<Duration>>) -> Self {
        timeout.into().map_or(Self::Never, Self::After)
    }

    #[inline]
    pub fn deadline(deadline: impl Into<Option<Instant>>) -> Self {
        deadline.into().map_or(Self::Never, Self::At)
    }

    /// The deadline, which the first call fixes.
    pub(crate) fn resolve(&mut self) -> Option<Instant> {
        if let Self::After(timeout) = *self {
            *self = Self::deadline(now().checked_add(timeout));
        }
        match *self {
            Self::At(deadline) => Some(deadline),
            Self::Never | Self::After(_) => None,
        }
    }
}
