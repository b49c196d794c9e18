//! What the integration tests share.

#![allow(dead_code, reason = "each test binary uses a subset")]

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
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
    if let Err(payload) = body.join() {
        panic::resume_unwind(payload);
    }
}

/// Runs `f(0)` to `f(count - 1)` at once and returns their results in that order.
pub fn on_threads<T: Send>(count: usize, f: impl Fn(usize) -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let f = &f;
        let threads: Vec<_> = (0..count).map(|i| scope.spawn(move || f(i))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
            .collect()
    })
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

/// Polls until `condition` holds. The watchdog bounds it.
pub fn eventually(mut condition: impl FnMut() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(200));
    }
}

/// The message of the panic that `f` must raise.
#[track_caller]
pub fn panic_message<T>(f: impl FnOnce() -> T) -> String {
    match panic::catch_unwind(AssertUnwindSafe(f)) {
        Ok(_) => panic!("expected a panic, but the call returned"),
        Err(payload) => text_of(&*payload).to_owned(),
    }
}

fn text_of(payload: &(dyn Any + Send)) -> &str {
    match payload.downcast_ref::<String>() {
        Some(text) => text,
        None => payload.downcast_ref::<&str>().expect("the panic carries text"),
    }
}
