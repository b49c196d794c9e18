//! How an operation with no result gives up from within a helper, when its thread is unwinding
//! and the monitor is poisoned. A panic that left the operation would abort the process.

use std::panic::{self, AssertUnwindSafe};

struct Skipped;

/// Unwinds to [`skippable`], without running the panic hook.
#[cold]
pub(crate) fn skip() -> ! {
    panic::resume_unwind(Box::new(Skipped))
}

/// Runs an operation that may [`skip`].
#[cold]
pub fn skippable(operation: impl FnOnce()) {
    match panic::catch_unwind(AssertUnwindSafe(operation)) {
        Err(payload) if !payload.is::<Skipped>() => panic::resume_unwind(payload),
        _ => {}
    }
}

#[inline(always)]
pub fn is_unwinding() -> bool {
    crate::primitive::is_unwinding()
}
