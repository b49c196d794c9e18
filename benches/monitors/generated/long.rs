//! The monitors whose regions take about a microsecond, synthesized by the mounting module's attribute.

#[path = "../loads/long.rs"]
mod loads;

#[path = "../../../tests/monitors/deque.rs"]
mod deque;
#[path = "../../../tests/monitors/directory.rs"]
mod directory;
#[path = "../../../tests/monitors/ledger.rs"]
pub mod ledger;

use cortado::{Monitor, Protocol};

use super::implicit_monitor;
use crate::case::Case;
use deque::BoundedDeque;
use directory::Directory;
use ledger::Ledger;

pub use loads::load;

pub fn protocol(case: Case) -> Option<Protocol> {
    Some(match case {
        Case::ReadMostlyMap => Directory::PROTOCOL,
        Case::LargeItems => BoundedDeque::<u64>::PROTOCOL,
        Case::Dispatch => Ledger::PROTOCOL,
        _ => return None,
    })
}
