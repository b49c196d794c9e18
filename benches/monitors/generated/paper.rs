//! The queues and the paper's ten monitors, synthesized by the mounting module's attribute.

#![allow(dead_code, reason = "operations outside the loads still shape the protocol")]

#[path = "../loads/paper.rs"]
mod loads;

#[path = "../../../tests/monitors/array_blocking_queue.rs"]
mod array_blocking_queue;
#[path = "../../../tests/monitors/countable_pool.rs"]
mod countable_pool;
#[path = "../../../tests/monitors/deque.rs"]
mod deque;
#[path = "../../../tests/monitors/job_wrapper.rs"]
mod job_wrapper;
#[path = "../../../tests/monitors/pausable_executor.rs"]
mod pausable_executor;
#[path = "../../../tests/monitors/progress_tracker.rs"]
mod progress_tracker;
#[path = "../../../tests/monitors/realm_executor.rs"]
mod realm_executor;
#[path = "../../../tests/monitors/ring.rs"]
mod ring;
#[path = "../../../tests/monitors/round_trip_worker.rs"]
mod round_trip_worker;
#[path = "../../../tests/monitors/sink_queue.rs"]
mod sink_queue;
#[path = "../../../tests/monitors/throttle.rs"]
mod throttle;
#[path = "../../../tests/monitors/ws_listener.rs"]
mod ws_listener;

use cortado::{Monitor, Protocol};

use super::implicit_monitor;
use crate::case::Case;
use array_blocking_queue::ArrayBlockingQueue;
use countable_pool::CountablePool;
use deque::BoundedDeque;
use job_wrapper::JobWrapper;
use pausable_executor::PausableExecutor;
use progress_tracker::ProgressTracker;
use realm_executor::RealmExecutor;
use ring::Queue;
use round_trip_worker::RoundTripWorker;
use sink_queue::SinkQueue;
use throttle::Throttle;
use ws_listener::WsListener;

pub use loads::load;

pub fn protocol(case: Case) -> Option<Protocol> {
    Some(match case {
        Case::Ring16 | Case::Ring1024 => Queue::<u64>::PROTOCOL,
        Case::Deque => BoundedDeque::<u64>::PROTOCOL,
        Case::ArrayBlockingQueue => ArrayBlockingQueue::<u64>::PROTOCOL,
        Case::Throttle => Throttle::PROTOCOL,
        Case::CountablePool => CountablePool::PROTOCOL,
        Case::JobWrapper => JobWrapper::PROTOCOL,
        Case::PausableExecutor => PausableExecutor::PROTOCOL,
        Case::ProgressTracker => ProgressTracker::PROTOCOL,
        Case::RealmExecutor => RealmExecutor::PROTOCOL,
        Case::RoundTripWorker => RoundTripWorker::PROTOCOL,
        Case::SinkQueue => SinkQueue::<u64>::PROTOCOL,
        Case::WsListener => WsListener::<()>::PROTOCOL,
        _ => return None,
    })
}
