//! Threads that keep the cores busy, as other work on a server would.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use crate::isolated::Isolated;
use crate::scenario::hardware_threads;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Neighbours {
    pub per_core: usize,
    /// Whether they, and the threads of the load, each stay on one core.
    pub is_pinned: bool,
}

impl Neighbours {
    /// Gives the thread with this index its core.
    pub fn settle(self, index: usize) {
        if self.is_pinned
            && let Some(cores) = core_affinity::get_core_ids()
        {
            core_affinity::set_for_current(cores[index % cores.len()]);
        }
    }

    pub fn beside<T>(self, work: impl FnOnce() -> T) -> T {
        let is_done = &Isolated(AtomicBool::new(false));
        thread::scope(|scope| {
            for index in 0..self.per_core * hardware_threads() {
                scope.spawn(move || {
                    self.settle(index);
                    while !is_done.load(Relaxed) {}
                });
            }
            let result = work();
            is_done.store(true, Relaxed);
            result
        })
    }
}
