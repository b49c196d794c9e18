//! Signal placement, after Expresso: which region must wake whom.

use std::collections::BTreeMap;

use crate::ir::{Program, Region, RegionId, WaitId};
use crate::logic::Prover;
use crate::plan::{MAX_QUEUES, Queue, Wake};
use crate::script;

pub struct Signals {
    pub queues: Vec<Queue>,
    /// For each region, the queues that it signals, and whether their guard then surely holds.
    pub sent: Vec<BTreeMap<usize, (Wake, bool)>>,
}

pub fn place(prover: &mut Prover<'_>) -> Signals {
    let queues = queues(prover.program);
    let mut sent = vec![BTreeMap::new(); prover.regions.len()];
    for (index, queue) in queues.iter().enumerate() {
        // If no waiter takes away what it waited for, one that can go on means that all can.
        let is_consumed = queue
            .waits
            .iter()
            .any(|&wait| prover.may_disable(Region::of_wait(prover.program, wait), wait));
        let wake =
            if is_consumed && queue.is_uniform(prover.program) { Wake::One } else { Wake::All };
        for id in prover.region_ids() {
            if queue.representatives(prover.program).iter().any(|&wait| prover.may_enable(id, wait))
            {
                sent[id.0].insert(index, (wake, is_sure(prover, id, queue)));
            }
        }
    }
    Signals { queues, sent }
}

fn is_sure(prover: &mut Prover<'_>, id: RegionId, queue: &Queue) -> bool {
    queue.test.is_some() && prover.surely_enables(id, queue.waits[0])
}

/// Waits for the same thing share a queue. So do all those beyond the last queue.
fn queues(program: &Program) -> Vec<Queue> {
    let mut queues: Vec<Queue> = Vec::new();
    for wait in (0..program.waits.len()).map(WaitId) {
        let same = queues.iter().position(|queue| program.wait_for_the_same(queue.waits[0], wait));
        match same.or((queues.len() == MAX_QUEUES).then_some(MAX_QUEUES - 1)) {
            Some(index) => queues[index].waits.push(wait),
            None => queues.push(Queue { waits: vec![wait], test: None }),
        }
    }
    for queue in
        queues.iter_mut().filter(|queue| queue.waits.len() == 1 || queue.is_uniform(program))
    {
        queue.test = script::guard_test(program, queue.waits[0]);
    }
    queues
}
