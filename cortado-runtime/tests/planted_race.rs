//! A data race between two operations, with which `scripts/thread-sanitizer` shows that it can fail.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use cortado::implicit_monitor;

struct Unguarded(UnsafeCell<u64>);

// SAFETY: none.
unsafe impl Sync for Unguarded {}

#[implicit_monitor]
#[derive(Default)]
struct Trespasser {
    visits: u64,
}

#[implicit_monitor]
impl Trespasser {
    fn raise(&mut self, field: &Unguarded) {
        self.visits += 1;
        // SAFETY: none. Each monitor has a lock of its own, and a relaxed flag orders nothing.
        unsafe { *field.0.get() += 1 };
    }
}

#[test]
#[ignore = "undefined behaviour, for ThreadSanitizer to find"]
fn two_operations_write_one_field_under_different_locks() {
    let (field, done) = (Unguarded(UnsafeCell::new(0)), AtomicBool::new(false));
    thread::scope(|scope| {
        let first = scope.spawn(|| {
            Trespasser::default().raise(&field);
            done.store(true, Relaxed);
        });
        while !done.load(Relaxed) && !first.is_finished() {
            thread::yield_now();
        }
        Trespasser::default().raise(&field);
        first.join().expect("the first writer does not panic");
    });
    assert_eq!(field.0.into_inner(), 2);
}
