//! What a monitor costs while nothing happens.

use std::sync::Arc;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use cpu_time::ThreadTime;

use crate::contender::fine::latch::Latch;

pub struct Footprint {
    pub latch_bytes: usize,
    /// The share of a core that a waiter uses during a long wait, going to sleep included.
    pub sleeper_load: f64,
}

impl Footprint {
    pub fn measure() -> Self {
        const WAIT: Duration = Duration::from_secs(1);
        let latch = Arc::new(Latch::new());
        let (report, reports) = mpsc::channel();
        let waiter = Arc::clone(&latch);
        thread::spawn(move || {
            let start = ThreadTime::now();
            waiter.wait();
            report.send(start.elapsed())
        });
        thread::sleep(WAIT);
        latch.open();
        let used = reports.recv_timeout(10 * WAIT).expect("a lost wake-up");
        Self { latch_bytes: size_of::<Latch>(), sleeper_load: used.div_duration_f64(WAIT) }
    }
}
