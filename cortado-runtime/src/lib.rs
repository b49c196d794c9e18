//! The run-time half of `cortado`. Depend on that crate, not on this one.
//!
//! Apart from [`Monitor`] and [`Protocol`], everything here exists for generated code, and may
//! change in any release. All of it is sound for every caller: whatever plan it is given, the worst
//! outcome is a panic, a hang or a wrong value. `docs/soundness.md` has the argument.

#![deny(clippy::undocumented_unsafe_blocks, unsafe_op_in_unsafe_fn)]

#[cfg(not(target_has_atomic = "64"))]
compile_error!("cortado needs 64-bit atomics, which this target does not have");

mod atom;
mod budget;
mod call;
mod cell;
mod chain;
mod constant;
mod container;
mod deque;
mod doubt;
mod formatting;
mod halves;
mod held;
mod limit;
mod line;
mod links;
mod lock;
mod operation;
mod padded;
mod parting;
mod plan;
mod polling;
mod primitive;
mod protocol;
mod queue;
mod reentry;
mod region;
mod scalar;
mod seat;
mod shareable;
mod sharing;
mod skipping;
mod sleepers;
mod split;
mod state;
mod supervision;
mod tally;
mod task;
mod waiter;
mod witness;
mod word;
mod yielding;

pub use protocol::{Monitor, Protocol};

/// What generated code names.
#[doc(hidden)]
pub mod __private {
    pub use crate::atom::Atom;
    pub use crate::budget::cooperate;
    pub use crate::call::{Call, LocalFlag, SharedFlag};
    pub use crate::cell::{Guarded, Key, Unshared};
    pub use crate::constant::Constant;
    pub use crate::deque::{Deque, DequeKey, Ends};
    pub use crate::doubt::{Opaque, stop_watching_guards};
    pub use crate::formatting::Inside;
    pub use crate::halves::{Geometry, Side};
    pub use crate::limit::Limit;
    pub use crate::line::Line;
    pub use crate::lock::Lock;
    pub use crate::operation::{Operation, View};
    pub use crate::padded::Padded;
    pub use crate::plan::{Cut, RegionPlan};
    pub use crate::protocol::{exclusion, protocol};
    pub use crate::queue::WaitQueue;
    pub use crate::reentry::is_inside;
    pub use crate::region::Region;
    pub use crate::scalar::Scalar;
    pub use crate::shareable::{IfSync, Local, Otherwise};
    pub use crate::sharing::{AnyLock, SharedLock};
    pub use crate::skipping::{is_unwinding, skippable};
    pub use crate::sleepers::{Threads, ThreadsAndTasks};
    pub use crate::split::{Handle, Slots, Split, SplitKey};
    pub use crate::state::{Peek, Poison, Queue, State, require_unpoisoned};
    pub use crate::supervision::Supervision;
    pub use crate::tally::Tally;
    pub use crate::task::{TaskWaiter, Text, Timer, never, timed};
    pub use crate::waiter::{Progress, Waiter};
    pub use crate::witness::{
        DeclaredPubSelf, Differs, Same, confirm_invariant, confirm_length, from_standard, once,
        same_item, same_type, shared_field, to_standard, wrapped,
    };
    pub use crate::word::{Word, pack, unpack};
}
