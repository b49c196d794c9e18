//! Generated monitors under the model checker that the build selects.

#![cfg(any(cortado_loom, cortado_shuttle))]

use cortado::implicit_monitor;

#[path = "../../monitors/mod.rs"]
mod monitors;

mod classics;
mod explore;
mod handwritten;
mod lines;
mod panics;
mod paper;
mod ring;
mod sharing;
mod shim;
mod tasks;
mod waking;
