//! The helpers that need no `cortado`, which some tests know by another name.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

const LIMIT: Duration = Duration::from_secs(60);

/// Runs `f` on a thread of its own and propagates its panic, so that a lost
/// wake-up fails one test instead of hanging the suite.
pub fn watchdog(f: impl FnOnce() + Send + 'static) {
    let (running, finished) = mpsc::channel::<()>();
    let name = thread::current().name().unwrap_or("test").to_owned();
    let body = thread::Builder::new()
        .name(name)
        .spawn(move || {
            // Dropped on return and on unwinding alike.
            let _running = running;
            f();
        })
        .expect("the test's thread starts");
    if finished.recv_timeout(LIMIT) == Err(RecvTimeoutError::Timeout) {
        panic!("the test is still running after {LIMIT:?}: a deadlock or a lost wake-up");
    }
    if let Err(payload) = body.join() {
        panic::resume_unwind(payload);
    }
}

/// Runs `waiter` on another thread, gives it time to fall asleep, runs `waker`
/// here, and returns what `waiter` returned.
pub fn woken_by<T: Send>(waiter: impl FnOnce() -> T + Send, waker: impl FnOnce()) -> T {
    thread::scope(|scope| {
        let waiter = scope.spawn(waiter);
        settle();
        waker();
        waiter.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}

/// Gives waiters time to stop spinning and sleep. It makes the sleeping path
/// likely; a test must pass without it.
pub fn settle() {
    thread::sleep(Duration::from_millis(20));
}
