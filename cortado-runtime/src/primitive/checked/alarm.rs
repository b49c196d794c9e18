//! An alarm that may ring at any moment.

use std::task::Context;
use std::time::Instant;

use super::checker::linger;
use super::clock;
use super::unwinding::step;

#[derive(Default)]
pub(crate) struct Alarm {}

impl Alarm {
    /// A task with a deadline stays for as long as the schedule lets it.
    pub(crate) fn has_rung(&mut self, deadline: Instant, _: &mut Context<'_>) -> bool {
        step(linger);
        clock::reach(deadline);
        true
    }
}
