//! A wait group: cloning a handle counts up, and dropping it counts down.

use cortado::{Monitor, implicit_monitor};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

#[implicit_monitor]
struct Members {
    count: usize,
}

#[implicit_monitor]
impl Members {
    fn one() -> Arc<Self> {
        Arc::new(Self { count: 1 })
    }

    fn join(&mut self) {
        self.count += 1;
    }

    fn leave(&mut self) {
        self.count -= 1;
    }

    fn wait_until_empty(&self) {
        waituntil!(self.count == 0);
    }
}

struct WaitGroup(Arc<Members>);

impl WaitGroup {
    fn new() -> Self {
        Self(Members::one())
    }

    /// Gives up this handle's share and waits for all the others.
    fn wait(self) {
        let members = Arc::clone(&self.0);
        drop(self);
        members.wait_until_empty();
    }
}

impl Clone for WaitGroup {
    fn clone(&self) -> Self {
        self.0.join();
        Self(Arc::clone(&self.0))
    }
}

impl Drop for WaitGroup {
    fn drop(&mut self) {
        self.0.leave();
    }
}

fn main() {
    static FINISHED: AtomicU32 = AtomicU32::new(0);

    let group = WaitGroup::new();
    for _ in 0..8 {
        let share = group.clone();
        thread::spawn(move || {
            FINISHED.fetch_add(1, Relaxed);
            drop(share);
        });
    }
    group.wait();

    assert_eq!(FINISHED.load(Relaxed), 8);
    println!("All 8 workers finished.\n\n{}", Members::PROTOCOL);
}
