//! What the integration tests share.

#![allow(dead_code, unused_imports, reason = "each test binary uses a subset")]

mod threads;

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::thread;
use std::time::Duration;

pub use threads::{settle, woken_by};

/// [`threads::watchdog`]. A debug build would otherwise recover from some lost wake-ups.
pub fn watchdog(f: impl FnOnce() + Send + 'static) {
    cortado::__private::stop_watching_guards();
    threads::watchdog(f);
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
