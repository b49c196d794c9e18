//! Everything the runtime asks of the platform. A model checker replaces this module and nothing
//! else, so the code that is checked is the code that ships.

mod native;

pub(crate) use native::*;

/// What to do with one sleeper, in [`Parking::unpark`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Wake,
    Skip,
    /// Leave this sleeper and all later ones.
    Stop,
}
