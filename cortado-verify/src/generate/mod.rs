//! Random monitors, as Rust source. Each has a constructor `new`, and is valid Rust.

mod grammar;
mod mutate;
mod queue;
mod ring;
mod shards;
mod tasks;

use quote::quote;

use crate::monitor::Monitor;
use crate::random::Random;

macro_rules! shared {
    ($($name:literal)*) => {
        [$(include_str!(concat!("../../../tests/monitors/", $name, ".rs"))),*]
    };
}

/// The monitors that the tests and the benchmark share, other than those with handles of their own.
pub const SHARED: [&str; 20] = shared!(
    "ring" "array_blocking_queue" "countable_pool" "job_wrapper" "pausable_executor"
    "progress_tracker" "realm_executor" "round_trip_worker" "sink_queue" "throttle" "ws_listener"
    "barrier" "batch_buffer" "philosophers" "readers_writers" "round_robin"
    "ticketed_readers_writers" "deque" "latch" "message_queue"
);

pub struct Generated {
    pub monitor: Monitor,
    /// The monitor of which it is a near miss, if it is one.
    pub parent: Option<Monitor>,
}

pub fn generate(seed: u64) -> Generated {
    let random = &mut Random::new(seed);
    let (mut monitor, mutations) = match random.below(14) {
        10 | 11 => (Monitor::parse(&queue::monitor(random)), random.pick(&[0, 0, 1, 2])),
        12 | 13 => (Monitor::parse(&shards::monitor(random)), random.pick(&[0, 0, 1])),
        0..5 => (Monitor::parse(&grammar::monitor(random)), 0),
        5..8 => (Monitor::parse(&ring::monitor(random)), random.pick(&[0, 1, 1, 2])),
        _ => (Monitor::parse(random.pick(&SHARED)), random.pick(&[1, 1, 2, 3])),
    };
    if random.one_in(5) {
        monitor.arguments.extend(quote!(on_panic = "continue",));
    }
    if random.one_in(4) {
        tasks::make_async(&mut monitor, random);
    }
    let parent = (mutations > 0).then(|| monitor.clone());
    (0..mutations).for_each(|_| mutate::mutate(&mut monitor, random));
    Generated { monitor, parent }
}
