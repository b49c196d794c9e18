//! How long an occasional caller waits behind a thread whose regions come back to back.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use cortado::implicit_monitor;

const REGIONS: [Duration; 3] =
    [Duration::from_micros(5), Duration::from_micros(100), Duration::from_millis(2)];
const CALLS: usize = 200;
const GAP: Duration = Duration::from_micros(300);
/// A caller that starves is let in when this is over.
const LIMIT: Duration = Duration::from_secs(2);

#[implicit_monitor]
#[derive(Default)]
struct Journal {
    entries: Vec<u8>,
}

#[implicit_monitor]
impl Journal {
    fn write(&mut self, length: Duration) {
        fill(&mut self.entries, length);
    }
}

fn fill(entries: &mut Vec<u8>, length: Duration) {
    let start = Instant::now();
    entries.clear();
    while start.elapsed() < length {}
}

pub struct Latency {
    pub region: Duration,
    /// The 99th percentile for Cortado, std and parking_lot.
    pub waits: [Duration; 3],
}

impl Latency {
    pub fn measure() -> Vec<Self> {
        let (ours, by_std, by_parking_lot) =
            (Journal::default(), std::sync::Mutex::default(), parking_lot::Mutex::default());
        let rows = REGIONS.map(|region| Self {
            region,
            waits: [
                tail(region, |length| ours.write(length)),
                tail(region, |length| fill(&mut by_std.lock().expect("nobody panics"), length)),
                tail(region, |length| fill(&mut by_parking_lot.lock(), length)),
            ],
        });
        rows.into()
    }
}

fn tail(region: Duration, write: impl Fn(Duration) + Sync) -> Duration {
    let (start, is_done, mut waits) = (Instant::now(), AtomicBool::new(false), Vec::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) && start.elapsed() < LIMIT {
                write(region);
            }
        });
        while waits.len() < CALLS && start.elapsed() < LIMIT {
            thread::sleep(GAP);
            let called = Instant::now();
            write(Duration::ZERO);
            waits.push(called.elapsed());
        }
        is_done.store(true, Relaxed);
    });
    waits.sort();
    waits[(waits.len() * 99).div_ceil(100) - 1]
}
