//! Pairs of regions that race on a field.

use super::fragments::Fragments;
use crate::ir::{FieldId, NodeId, Op, RegionId};
use crate::logic::Prover;
use crate::options::{Ablation, Locking};

/// What two regions that both use a field must do about it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Race {
    None,
    /// Race-2: share a lock.
    Lock,
    /// Race-1: share a lock, or make the field atomic.
    LockOrAtomic,
    /// Nothing, as long as each uses its slots before its commit point.
    DisjointSlots,
}

/// `buffered` says whether a region keeps its writes to the field private until its end.
pub fn between(
    prover: &mut Prover<'_>,
    fragments: &[Fragments],
    (a, b): (RegionId, RegionId),
    field: FieldId,
    buffered: impl Fn(RegionId) -> bool,
    may_be_ring: bool,
) -> Race {
    let about = prover.program.field(field);
    let (first, second) = (prover.region(a), prover.region(b));
    let (Some(x), Some(y)) = (first.footprints.get(&field), second.footprints.get(&field)) else {
        return Race::None;
    };
    let conflicts = x.writes || y.writes || !about.plain_data;
    if conflicts && (first.foreign || second.foreign) {
        Race::Lock
    } else if about.is_buffer() {
        match conflicts {
            false => Race::None,
            true if may_be_ring
                && !x.touches
                && !y.touches
                && are_disjoint(prover, fragments, (a, b), field) =>
            {
                Race::DisjointSlots
            }
            true => Race::Lock,
        }
    } else if !(conflicts || x.claims_mutably || y.claims_mutably) {
        Race::None
    } else if !about.may_be_atomic()
        || about.flow.is_some() && meet_at_an_end(prover, (a, b), field)
        || (x.touches || buffered(a)) && y.writes
        || (y.touches || buffered(b)) && x.writes
    {
        Race::Lock
    } else {
        Race::LockOrAtomic
    }
}

/// Whether both push to the queue, both pop from it, or both see items that may not be `Sync`.
fn meet_at_an_end(prover: &Prover<'_>, (a, b): (RegionId, RegionId), queue: FieldId) -> bool {
    let (program, both) = (prover.program, [a, b].map(|id| prover.region(id)));
    [true, false].into_iter().any(|rises| both.iter().all(|it| it.steps(program, queue, rises)))
        || !program.field(queue).plain_data && both.iter().all(|it| it.footprints[&queue].touches)
}

fn are_disjoint(
    prover: &mut Prover<'_>,
    fragments: &[Fragments],
    (a, b): (RegionId, RegionId),
    buffer: FieldId,
) -> bool {
    let program = prover.program;
    let slots = |id: RegionId| -> Vec<(NodeId, bool)> {
        let slots = prover.region(id).ops(program).filter_map(|(node, op)| match *op {
            Op::Slot { field, write, .. } if field == buffer => Some((node, write)),
            _ => None,
        });
        slots.collect()
    };
    let (firsts, seconds) = (slots(a), slots(b));
    let is_once = |id: RegionId, node| !fragments[id.0].of(node).is_loop;
    proves(prover)
        && firsts.iter().all(|&(x, x_writes)| {
            seconds.iter().all(|&(y, y_writes)| {
                let only_read = !x_writes && !y_writes && program.field(buffer).plain_data;
                only_read || is_once(a, x) && is_once(b, y) && prover.are_disjoint((a, x), (b, y))
            })
        })
}

/// Whether the options allow proofs about what happens within a region.
pub fn proves(prover: &Prover<'_>) -> bool {
    let options = prover.program.options;
    options.locking == Locking::Fine && options.ablation != Some(Ablation::RegionFragments)
}
