//! What the integration tests share.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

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
    if let Err(panic) = body.join() {
        resume_unwind(panic);
    }
}
