//! The checks can fail: the scenarios, on a runtime with one fault at a time.

#![cfg(any(cortado_loom, cortado_shuttle))]

extern crate cortado_model as cortado;

#[path = "../../monitors"]
mod monitors {
    use cortado::implicit_monitor;
    pub mod latch;
    pub mod ring;
    pub mod round_robin;
}

#[path = "../scenarios/explore.rs"]
mod explore;
#[path = "../scenarios/lines.rs"]
mod lines;
#[path = "../scenarios/panics.rs"]
mod panics;
#[path = "../scenarios/ring.rs"]
mod ring;
#[path = "../scenarios/sharing.rs"]
mod sharing;
#[path = "../scenarios/tasks.rs"]
mod tasks;
#[path = "../scenarios/waking.rs"]
mod waking;

mod hunt;
mod survivors;
