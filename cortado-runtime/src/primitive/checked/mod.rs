//! The primitives under a model checker.
//!
//! `checker` supplies an atomic word, a race detector, threads and choices; the rest is built on
//! those, once for both checkers. A checker runs all threads of a model as coroutines on one real
//! thread. Two rules follow: a real lock is never held across a step of the checker, and nothing
//! here may poison, since one coroutine's panic looks like everybody's.

mod alarm;
mod atomic;
mod bell;
#[cfg_attr(cortado_loom, path = "loom.rs")]
#[cfg_attr(not(cortado_loom), path = "shuttle.rs")]
mod checker;
mod clock;
mod parking;
mod unwinding;

pub(crate) use alarm::Alarm;
pub(crate) use atomic::{AtomicBool, AtomicU32, AtomicU64};
pub(crate) use bell::Bell;
pub(crate) use checker::thread::yield_now;
pub(crate) use checker::thread_number as core_number;
pub(crate) use checker::{Tracker, heavy_fence, light_fence};
pub(crate) use clock::{microseconds, now};
pub(crate) use parking::{Parking, Since};
pub(crate) use unwinding::{is_unwinding, panicking};

/// Polling only repeats a test, and would keep most schedules from reaching a sleep.
pub(crate) const SPINS: bool = false;

/// A variable for each thread of the model. loom's macro does not take `const`.
macro_rules! model_local {
    ($(#[$attribute:meta])* static $name:ident: $ty:ty = const { $value:expr };) => {
        #[cfg(cortado_loom)]
        ::loom::thread_local!($(#[$attribute])* static $name: $ty = $value);
        #[cfg(not(cortado_loom))]
        ::shuttle::thread_local!($(#[$attribute])* static $name: $ty = $value);
    };
}
pub(crate) use model_local as thread_local;
