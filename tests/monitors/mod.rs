//! Monitors shared by the tests and the benchmark, written as a user would write them.
//!
//! Each takes `implicit_monitor` from the module that mounts it, so one crate can hold the same
//! source under several options:
//!
//! ```ignore
//! #[path = "."]
//! mod single {
//!     use cortado_variants::single as implicit_monitor;
//!     pub mod monitors;
//! }
//! ```
//!
//! To synthesize only some, mount the folder and name them:
//!
//! ```ignore
//! #[path = "monitors"]
//! mod single {
//!     use cortado_variants::single as implicit_monitor;
//!     pub mod ring;
//! }
//! ```

#![allow(dead_code, reason = "each includer uses a part")]

use super::implicit_monitor;

// The smallest useful monitors.
pub mod deque;
pub mod latch;
pub mod ring;

// The ten of the paper's evaluation.
pub mod array_blocking_queue;
pub mod countable_pool;
pub mod job_wrapper;
pub mod pausable_executor;
pub mod progress_tracker;
pub mod realm_executor;
pub mod round_trip_worker;
pub mod sink_queue;
pub mod throttle;
pub mod ws_listener;

// The textbook classics.
pub mod barrier;
pub mod batch_buffer;
pub mod fair_semaphore;
pub mod philosophers;
pub mod readers_writers;
pub mod round_robin;
pub mod ticketed_readers_writers;

// What Rust projects build from a `Mutex` and a `Condvar`.
pub mod byte_channel;
pub mod connection_pool;
pub mod message_queue;
pub mod one_shot;
pub mod wait_group;

// Those whose regions take a while.
pub mod directory;
pub mod ledger;
