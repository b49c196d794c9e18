//! Signal placement, after Expresso: which region must wake whom.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{Expr, FieldId, Op, Program, Region, RegionId, WaitId};
use crate::logic::Prover;
use crate::plan::{MAX_QUEUES, Queue, Wake};
use crate::script;

pub struct Signals {
    pub queues: Vec<Queue>,
    /// For each region, the queues that it signals, and whether their guard then surely holds.
    pub sent: Vec<BTreeMap<usize, (Wake, bool)>>,
}

/// With more pairs than this of a region and a guard that it writes, each such pair is a signal.
const MAX_PROVED_PAIRS: usize = 240;

pub fn place(prover: &mut Prover<'_>) -> Signals {
    let program = prover.program;
    let queues = queues(program);
    let signallers = |queue: &Queue| -> Vec<RegionId> {
        let fields: BTreeSet<FieldId> =
            queue.waits.iter().flat_map(|&wait| program.guard_fields(wait)).collect();
        prover
            .region_ids()
            .filter(|&id| fields.iter().any(|&field| prover.region(id).writes(field)))
            .collect()
    };
    let signallers: Vec<Vec<RegionId>> = queues.iter().map(signallers).collect();
    let proves = signallers.iter().map(Vec::len).sum::<usize>() <= MAX_PROVED_PAIRS;
    let mut sent = vec![BTreeMap::new(); prover.regions.len()];
    for (index, (queue, signallers)) in queues.iter().zip(signallers).enumerate() {
        // If no waiter takes away what it waited for, one that can go on means that all can.
        let wakes_one = queue.can_pass_signals_on(program)
            && queue
                .waits
                .iter()
                .any(|&wait| !proves || prover.may_disable(Region::of_wait(program, wait), wait));
        for id in signallers {
            if !proves
                || queue.representatives(program).iter().any(|&wait| prover.may_enable(id, wait))
            {
                let is_sure =
                    proves && queue.test.is_some() && prover.surely_enables(id, queue.waits[0]);
                let wakes_one = wakes_one && !ends_all_waiting(prover, id, queue);
                sent[id.0].insert(index, (if wakes_one { Wake::One } else { Wake::All }, is_sure));
            }
        }
    }
    Signals { queues, sent }
}

/// Whether the region sets for good a flag that tasks wait on, as `close` does. A task that is never
/// polled again would not pass that news on, and no later signal may come.
fn ends_all_waiting(prover: &Prover<'_>, id: RegionId, queue: &Queue) -> bool {
    let program = prover.program;
    let is_latch = |field: FieldId| {
        let stores = program.nodes.iter().filter(|it| it.op.written_field() == Some(field));
        [true, false]
            .into_iter()
            .any(|value| stores.clone().all(|it| it.op == Op::Store(field, Expr::Bool(value))))
    };
    let tasks = queue.waits.iter().filter(|wait| program.waits[wait.0].is_async);
    let mut fields = tasks.flat_map(|&wait| program.guard_fields(wait));
    fields.any(|field| prover.region(id).writes(field) && is_latch(field))
}

/// Waits for the same thing share a queue. So do all those beyond the last queue.
fn queues(program: &Program) -> Vec<Queue> {
    let mut queues: Vec<Queue> = Vec::new();
    for wait in (0..program.waits.len()).map(WaitId) {
        let same = queues.iter().position(|queue| program.wait_for_the_same(queue.waits[0], wait));
        match same.or((queues.len() == MAX_QUEUES).then_some(MAX_QUEUES - 1)) {
            Some(index) => queues[index].waits.push(wait),
            None => queues.push(Queue { waits: vec![wait], test: None, shows_guard: false }),
        }
    }
    for queue in
        queues.iter_mut().filter(|queue| queue.waits.len() == 1 || queue.is_uniform(program))
    {
        queue.test = script::guard_test(program, queue.waits[0]);
        queue.shows_guard = queue.test.is_none() && program.waits[queue.waits[0].0].is_portable;
    }
    queues
}
