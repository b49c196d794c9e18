//! Regions: the stretches of the graph between entries, waits and exits.

use std::collections::{BTreeMap, BTreeSet};

use super::{Access, FieldId, NodeId, Op, Program, RegionId, Section, VarId, WaitId, WaitKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// The entry of the operation with this index.
    Entry(usize),
    Wait(WaitId),
}

/// All the code that can run from one start. A wait in a helper makes one region for all callers,
/// since the helper is compiled once.
#[derive(Clone, Debug)]
pub struct Region {
    pub start: Start,
    pub entries: Vec<NodeId>,
    /// In reverse postorder, with the nodes that end it.
    pub nodes: Vec<NodeId>,
    /// Whether it runs code whose effects cannot be seen.
    pub foreign: bool,
    /// Whether such code may be given a handle, copied or cloned out of a field, to write through.
    pub writes_unseen: bool,
    pub footprints: BTreeMap<FieldId, Footprint>,
    pub sections: Vec<Section>,
}

/// How a region uses a field. Fields that are constant data have no footprint.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    /// Whether it may change the field, as a guard would see it.
    pub writes: bool,
    /// Whether it makes a `&mut` to the field, should that be neither an atomic nor a buffer.
    pub claims_mutably: bool,
    /// Whether some use is not modelled.
    pub touches: bool,
}

/// The regions of the operations, in order, and then those of the waits.
pub fn regions(program: &Program) -> Vec<Region> {
    let entries =
        program.operations.iter().enumerate().map(|(index, operation)| {
            Region::new(program, Start::Entry(index), vec![operation.entry])
        });
    let waits = program.waits.iter().enumerate().map(|(index, wait)| {
        let entries = wait.instances.iter().map(|at| program.node(at.node).next[0]);
        Region::new(program, Start::Wait(WaitId(index)), entries.collect())
    });
    entries.chain(waits).collect()
}

impl Region {
    fn new(program: &Program, start: Start, entries: Vec<NodeId>) -> Self {
        let nodes = program.reachable(&entries, Op::ends_region);
        let ops = || nodes.iter().map(|&id| &program.node(id).op);
        let foreign = ops().any(Op::is_unseen);
        let mut footprints = BTreeMap::<FieldId, Footprint>::new();
        for op in ops() {
            for field in program.loads(op) {
                footprints.entry(field).or_default();
            }
            match op {
                Op::Store(field, _) => footprints.entry(*field).or_default().writes = true,
                Op::Slot { field, write, .. } => {
                    footprints.entry(*field).or_default().writes |= write
                }
                Op::Touch(field, access) => {
                    let footprint = footprints.entry(*field).or_default();
                    let may_reach_cell = foreign && !program.field(*field).plain_data;
                    footprint.touches = true;
                    footprint.writes |=
                        *access == Access::Write || (*access == Access::Lend && may_reach_cell);
                }
                Op::Claim(claims) => {
                    for claim in
                        claims.iter().filter(|claim| !program.field(claim.field).is_buffer())
                    {
                        footprints.entry(claim.field).or_default().claims_mutably |= claim.mutable;
                    }
                }
                _ => {}
            }
        }
        let guard =
            program.reachable(&entries, |op| matches!(op, Op::Guard(_)) || op.ends_region());
        let is_body = |id: &&NodeId| matches!(start, Start::Entry(_)) || !guard.contains(id);
        let body = || nodes.iter().filter(is_body).map(|&id| &program.node(id).op);
        let mut writes_unseen = false;
        if body().any(Op::is_unseen) {
            writes_unseen = program.is_whole;
            for op in body() {
                if let Op::Touch(field, _) | Op::Slot { field, .. } = *op
                    && !program.field(field).plain_data
                {
                    footprints.entry(field).or_default().writes = true;
                    writes_unseen = true;
                }
            }
        }
        footprints.retain(|&id, _| !(program.field(id).frozen && program.field(id).plain_data));
        let sections = Section::all(program, &entries, &nodes, &footprints);
        Self { start, entries, nodes, foreign, writes_unseen, footprints, sections }
    }

    pub fn writes(&self, field: FieldId) -> bool {
        self.footprints.get(&field).is_some_and(|footprint| footprint.writes)
    }

    /// Whether it borrows the field, should that be in a cell of its own, and if so whether mutably.
    pub fn borrows(&self, program: &Program, field: FieldId) -> Option<bool> {
        let claims = self.ops(program).flat_map(|(_, op)| match op {
            Op::Claim(claims) => claims.as_slice(),
            _ => &[],
        });
        let claimed = claims.filter(|claim| claim.field == field).map(|claim| claim.mutable).max();
        claimed.max(self.footprints.get(&field).map(|footprint| footprint.writes))
    }

    pub fn only_reads(&self) -> bool {
        self.footprints.values().all(|footprint| !footprint.writes)
    }

    pub fn uses(&self, field: FieldId) -> bool {
        self.footprints.contains_key(&field)
    }

    /// Whether it raises the field by a step, or with `rises` false lowers it so.
    pub fn steps(&self, program: &Program, field: FieldId, rises: bool) -> bool {
        self.ops(program).any(|(_, op)| program.step(op) == Some((field, rises)))
    }

    /// Whether the order of its store to the field, and of what `other` does with that, can show.
    pub fn stores_against(&self, program: &Program, other: &Self, field: FieldId) -> bool {
        other.uses(field)
            && !(self.only_tallies(program, field) && other.only_tallies(program, field))
    }

    /// Whether all that it does with the field is to [tally](Program::is_tally).
    fn only_tallies(&self, program: &Program, field: FieldId) -> bool {
        self.footprints.get(&field).is_some_and(|it| it.writes && !it.touches)
            && self.ops(program).all(|(_, op)| match op.written_field() == Some(field) {
                true => program.is_tally(op),
                false => !program.loads(op).contains(&field),
            })
    }

    /// The wait that it surely leads to, if it is the start of an operation. It then keeps its locks.
    pub fn leads_into(&self, program: &Program) -> Option<RegionId> {
        let mut ends = self.ops(program).filter(|(_, op)| matches!(op, Op::Wait(_) | Op::Return));
        match (self.start, ends.next()?.1, ends.next()) {
            (Start::Entry(_), &Op::Wait(wait), None) => (program.waits[wait.0].kind
                == WaitKind::Guarded)
                .then(|| Self::of_wait(program, wait)),
            _ => None,
        }
    }

    pub fn ops<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = (NodeId, &'a Op)> {
        self.nodes.iter().map(|&id| (id, &program.node(id).op))
    }

    /// The nodes that can run after `node` in the same region.
    pub fn after(program: &Program, node: NodeId) -> BTreeSet<NodeId> {
        let node = program.node(node);
        let next = if node.op.ends_region() { &[][..] } else { &node.next };
        program.reachable(next, Op::ends_region).into_iter().collect()
    }

    /// Whether `node` can run twice in one region.
    pub fn repeats(program: &Program, node: NodeId) -> bool {
        Self::after(program, node).contains(&node)
    }

    /// The variables that generated code can name at the start, if the region has just one entry.
    pub fn inputs(&self, program: &Program) -> Option<Vec<VarId>> {
        match self.start {
            Start::Entry(index) => Some(program.operations[index].inputs.clone()),
            Start::Wait(wait) => match program.waits[wait.0].instances.as_slice() {
                [only] => Some(
                    only.inputs
                        .iter()
                        .copied()
                        .chain(only.expired)
                        .chain(only.out_of_turn)
                        .collect(),
                ),
                _ => None,
            },
        }
    }

    /// The wait at which it begins, if it does.
    pub fn wait(&self) -> Option<WaitId> {
        match self.start {
            Start::Entry(_) => None,
            Start::Wait(wait) => Some(wait),
        }
    }

    /// Whether it can end by joining this fair line, having used a field. The order of such regions
    /// can be seen, and must be that of the line.
    pub fn shows_place_in(&self, program: &Program, line: usize) -> bool {
        let joins =
            |op: &Op| matches!(op, Op::Wait(wait) if program.waits[wait.0].line == Some(line));
        !self.footprints.is_empty() && self.ops(program).any(|(_, op)| joins(op))
    }

    pub fn wait_kind(&self, program: &Program) -> Option<WaitKind> {
        self.wait().map(|wait| program.waits[wait.0].kind)
    }

    /// Whether it takes no lock even where there is only one.
    pub fn is_outside(&self, program: &Program) -> bool {
        self.wait_kind(program) == Some(WaitKind::StepsOut) || self.only_sets_limit(program)
    }

    /// Whether all that it does is to compute the limit of a wait, from no field. It takes no lock, so
    /// that the limit runs while the lock is awaited.
    fn only_sets_limit(&self, program: &Program) -> bool {
        let is_timed = |op: &Op| {
            matches!(op, Op::Wait(wait)
                if program.waits[wait.0].instances.iter().all(|it| it.expired.is_some()))
        };
        let Some((wait, _)) = self.ops(program).find(|(_, op)| is_timed(op)) else { return false };
        let is_part = |(id, op): (NodeId, &Op)| match op {
            Op::Wait(_) | Op::Return => id == wait,
            _ => !op.is_unseen() || program.node(id).statement == program.node(wait).statement,
        };
        self.wait().is_none()
            && self.ops(program).all(is_part)
            && program.field_ids().all(|it| self.borrows(program, it).is_none())
    }

    /// The region that begins at `wait`.
    pub fn of_wait(program: &Program, wait: WaitId) -> RegionId {
        RegionId(program.operations.len() + wait.0)
    }

    /// The regions of the operation with this index.
    pub fn of_operation(program: &Program, index: usize) -> Vec<RegionId> {
        let mut regions = vec![RegionId(index)];
        for node in program.reachable(&[program.operations[index].entry], |_| false) {
            let Op::Wait(wait) = program.node(node).op else { continue };
            let on_cancel = program.waits[wait.0].instances.iter().filter_map(|it| it.on_cancel);
            for node in [node].into_iter().chain(on_cancel) {
                if let Op::Wait(wait) = program.node(node).op
                    && !regions.contains(&Self::of_wait(program, wait))
                {
                    regions.push(Self::of_wait(program, wait));
                }
            }
        }
        regions
    }

    pub fn is_unlikely(&self, program: &Program) -> bool {
        matches!(self.start, Start::Entry(index)
            if program.operations[index].derived || program.operations[index].is_incidental)
    }
}
