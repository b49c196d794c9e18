//! A thread pool that is one monitor. Jobs run outside it, and may submit more.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use cortado::{Monitor, implicit_monitor};

#[implicit_monitor]
#[derive(Default)]
struct Pool {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    running: usize,
    is_closed: bool,
    workers: Vec<JoinHandle<()>>,
}

#[implicit_monitor]
impl Pool {
    pub fn hire(self: &Arc<Self>) {
        let pool = Arc::clone(self);
        self.workers.push(thread::spawn(move || pool.work()));
    }

    pub fn submit(&mut self, job: impl FnOnce() + Send + 'static) {
        self.jobs.push_back(Box::new(job));
    }

    fn work(&mut self) {
        loop {
            waituntil!(!self.jobs.is_empty() || self.is_closed);
            let Some(job) = self.jobs.pop_front() else { return };
            self.running += 1;
            // A job that panics must not take its worker, or this count, with it.
            unlocked!(_ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)));
            self.running -= 1;
        }
    }

    /// Waits for every job, and then for the workers.
    pub fn finish(&mut self) {
        waituntil!(self.jobs.is_empty() && self.running == 0);
        self.is_closed = true;
        let workers = std::mem::take(&mut self.workers);
        unlocked!(
            workers.into_iter().for_each(|worker| worker.join().expect("jobs cannot end it"))
        );
    }
}

fn main() {
    static FINISHED: AtomicU32 = AtomicU32::new(0);

    let pool = Arc::new(Pool::default());
    (0..4).for_each(|_| pool.hire());
    for _ in 0..10 {
        let again = Arc::clone(&pool);
        pool.submit(move || again.submit(|| _ = FINISHED.fetch_add(1, Relaxed)));
    }
    pool.finish();

    assert_eq!(FINISHED.load(Relaxed), 10);
    println!("Each of 10 jobs submitted another.\n\n{}", Pool::PROTOCOL);
}
