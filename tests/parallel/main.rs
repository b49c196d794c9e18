//! Regions that run at once: readers, sections with locks of their own, and the ends of a queue.

#![forbid(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

#[path = "../monitors"]
#[allow(dead_code, reason = "the tests use a part of each")]
mod monitors {
    use cortado::implicit_monitor;

    pub mod directory;
    pub mod ledger;
}

mod queues;
mod readers;
mod sections;
#[cfg(feature = "z3")]
mod small_edits;
