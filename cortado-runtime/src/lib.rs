//! The run-time half of `cortado`. Depend on that crate, not on this one.
//!
//! Apart from [`Monitor`] and [`Protocol`], everything here exists for generated code, and may
//! change in any release.

mod atom;
mod buffer;
mod guarded;
mod limit;
mod lock;
mod primitive;
mod protocol;
mod queue;
mod reentry;
mod region;
mod split;
mod state;
mod waiter;
mod witness;
mod word;

pub use protocol::{Monitor, Protocol};

/// What generated code names.
#[doc(hidden)]
pub mod __private {
    pub use crate::atom::{Atom, Location, Scalar};
    pub use crate::buffer::{Buffer, Slots};
    pub use crate::guarded::{Guarded, Held};
    pub use crate::limit::Limit;
    pub use crate::lock::Lock;
    pub use crate::protocol::{Operation, protocol};
    pub use crate::queue::WaitQueue;
    pub use crate::region::{Region, RegionPlan};
    pub use crate::split::{Half, Side, Split};
    pub use crate::state::{Poison, Sealed, State};
    pub use crate::waiter::Waiter;
    pub use crate::witness::{
        NotMutableReference, from_standard, is_sync, once, read_field, same_item, same_type,
        to_standard,
    };
    pub use crate::word::{Packed, Word};
    pub use crossbeam_utils::CachePadded;
}
