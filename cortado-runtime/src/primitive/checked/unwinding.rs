//! Whether one thread of a model is unwinding. std can only say whether any of them is.

use std::cell::Cell;

use super::checker::thread::{self, ThreadId};

/// How often the thread that began to unwind first, and any other, gives way before it takes the
/// panic for its own. The first gives up sooner, so that the others see it finish.
const FIRST_PATIENCE: usize = 32;
const PATIENCE: usize = 256;

std::thread_local! {
    /// The first thread seen to be unwinding since none was.
    static FIRST: Cell<Option<ThreadId>> = const { Cell::new(None) };
}

/// Runs something in which the checker may switch threads.
pub(super) fn step<T>(action: impl FnOnce() -> T) -> T {
    observe();
    let result = action();
    observe();
    result
}

fn observe() {
    let first = || FIRST.get().unwrap_or_else(|| thread::current().id());
    FIRST.set(std::thread::panicking().then(first));
}

/// Lets the other threads finish unwinding: a panic that outlasts them is this thread's. The caller
/// holds no lock that they could need.
pub(crate) fn panicking() -> bool {
    observe();
    let is_first = FIRST.get() == Some(thread::current().id());
    (0..if is_first { FIRST_PATIENCE } else { PATIENCE }).all(|_| {
        std::thread::panicking() && {
            step(thread::yield_now);
            std::thread::panicking()
        }
    })
}

/// Like [`panicking`], for a caller that holds locks. It takes the panic for its own only if it was
/// the first to unwind.
pub(crate) fn is_unwinding() -> bool {
    observe();
    FIRST.get() == Some(thread::current().id())
}
