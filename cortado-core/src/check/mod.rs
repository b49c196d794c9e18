//! Proves a finished plan race-free, atomic, deadlock-free and signalled. It looks only at the
//! program and the plan, and shares nothing with synthesis but the prover.

mod cells;
mod exclusion;
pub(crate) mod sections;
mod signals;
mod storage;

use crate::ir::{FieldId, NodeId, Program, Region, RegionId};
use crate::logic::Prover;

use crate::plan::{MAX_LOCKS, Plan};

pub use cells::{is_ring, uncovered};
pub use exclusion::why_exclusive;
pub use signals::may_test;
pub use storage::{is_exact, may_estimate, may_split};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The invariant is not inductive.
    Invariant,
    /// The region takes its locks out of order, or lacks the single lock.
    Locks(RegionId),
    /// The region takes a lock too late, or releases one too early.
    Sections(RegionId),
    /// The field cannot be stored as planned.
    Storage(FieldId),
    /// The region's transaction, buffering or estimate is not justified.
    Steps(RegionId),
    Conflict(Conflict),
    /// A waiter on this queue could sleep on, although its guard holds.
    Signal(usize),
    /// Threads could join this fair line in another order than that of their regions.
    Order(usize),
}

/// Two regions that share no lock, and must.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub kind: ConflictKind,
    pub field: FieldId,
    pub between: [(RegionId, NodeId); 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConflictKind {
    /// Both use the same memory.
    Race,
    /// One has effects that the other must not come between.
    UnseenEffects,
    /// The second could run between two steps of the first, and the result would show it.
    Interleaving,
}

/// Checks `plan` with a prover of its own.
pub fn check_afresh(program: &Program, plan: &Plan) -> Result<(), Violation> {
    check(&mut Prover::new(program, &crate::ir::regions(program)), plan)
}

pub fn check(prover: &mut Prover<'_>, plan: &Plan) -> Result<(), Violation> {
    prover.assume(plan.invariant.clone());
    if !prover.is_inductive() {
        return Err(Violation::Invariant);
    }
    let is_single = prover.program.has_one_lock();
    for id in prover.region_ids() {
        let locks = &plan.region(id).locks;
        // L-Order, at the region's start.
        let ascend = locks.is_sorted_by(|a, b| a < b)
            && locks.iter().all(|&lock| lock < plan.locks.min(MAX_LOCKS));
        let is_alone = locks[..] == [0] && plan.region(id).owns(0);
        if !ascend || is_single && !is_alone && !prover.region(id).is_outside(prover.program) {
            return Err(Violation::Locks(id));
        }
    }
    if let Some(line) =
        (0..prover.program.lines.len()).find(|&line| !keeps_order(prover, plan, line))
    {
        return Err(Violation::Order(line));
    }
    sections::check(prover, plan).map_err(Violation::Sections)?;
    storage::check(prover, plan)?;
    exclusion::check(prover, plan).map_err(Violation::Conflict)?;
    cells::check(prover, plan)?;
    signals::check(prover, plan)
}

/// A thread joins a line before it releases its locks, so one that all such regions own is enough.
pub fn keeps_order(prover: &Prover<'_>, plan: &Plan, line: usize) -> bool {
    let shows_place = |region: &Region| region.shows_place_in(prover.program, line);
    let joiners = || prover.region_ids().filter(|&id| shows_place(prover.region(id)));
    joiners().next().is_none()
        || (0..plan.locks).any(|lock| joiners().all(|id| plan.region(id).owns(lock)))
}
