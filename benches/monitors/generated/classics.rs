//! The textbook monitors, synthesized by the mounting module's attribute.

#![allow(dead_code, reason = "operations outside the loads still shape the protocol")]

#[path = "../loads/classics.rs"]
mod loads;

#[path = "../../../tests/monitors/barrier.rs"]
mod barrier;
#[path = "../../../tests/monitors/batch_buffer.rs"]
mod batch_buffer;
#[path = "../../../tests/monitors/fair_semaphore.rs"]
mod fair_semaphore;
#[path = "../../../tests/monitors/philosophers.rs"]
mod philosophers;
#[path = "../../../tests/monitors/readers_writers.rs"]
mod readers_writers;
#[path = "../../../tests/monitors/round_robin.rs"]
mod round_robin;
#[path = "../../../tests/monitors/ticketed_readers_writers.rs"]
mod ticketed_readers_writers;

use cortado::{Monitor, Protocol};

use super::implicit_monitor;
use crate::case::Case;
use barrier::Barrier;
use batch_buffer::BatchBuffer;
use fair_semaphore::FairSemaphore;
use philosophers::Table;
use readers_writers::ReadersWriters;
use round_robin::RoundRobin;
use ticketed_readers_writers::TicketedReadersWriters;

pub use loads::load;

pub fn protocol(case: Case) -> Option<Protocol> {
    Some(match case {
        Case::ReadersWriters => ReadersWriters::PROTOCOL,
        Case::TicketedReadersWriters => TicketedReadersWriters::PROTOCOL,
        Case::RoundRobin => RoundRobin::PROTOCOL,
        Case::BatchBuffer => BatchBuffer::<u64>::PROTOCOL,
        Case::Philosophers => Table::PROTOCOL,
        Case::Barrier => Barrier::PROTOCOL,
        Case::FairSemaphore => FairSemaphore::PROTOCOL,
        _ => return None,
    })
}
