//! Sections: the runs of fragments between the cuts of a region. Locks are chosen for each.

use std::collections::{BTreeMap, BTreeSet};

use super::{FieldId, Footprint, NodeId, Op, Program};

/// A region's sections are listed so that each comes after all that lead to it.
#[derive(Clone, Debug)]
pub struct Section {
    /// Where it begins, unless it is the first.
    pub cut: Option<NodeId>,
    /// Where branches meet, a node is in a section of each.
    pub nodes: Vec<NodeId>,
    /// The fields that it borrows, each with whether mutably.
    pub borrows: BTreeMap<FieldId, bool>,
    pub next: BTreeSet<usize>,
    /// All the sections that can come after it.
    pub later: BTreeSet<usize>,
}

impl Section {
    /// `nodes` are those of the region, in reverse postorder.
    pub(super) fn all(
        program: &Program,
        entries: &[NodeId],
        nodes: &[NodeId],
        footprints: &BTreeMap<FieldId, Footprint>,
    ) -> Vec<Self> {
        let cuts: Vec<NodeId> =
            nodes.iter().copied().filter(|it| program.cuts.contains(it)).collect();
        let starts = [None].into_iter().chain(cuts.iter().copied().map(Some));
        let mut sections: Vec<Self> =
            starts.map(|cut| Self::new(program, entries, cut, &cuts, footprints)).collect();
        for index in (0..sections.len()).rev() {
            let next = &sections[index].next;
            let later = next.iter().flat_map(|&it| &sections[it].later).chain(next);
            sections[index].later = later.copied().collect();
        }
        sections
    }

    fn new(
        program: &Program,
        entries: &[NodeId],
        cut: Option<NodeId>,
        cuts: &[NodeId],
        footprints: &BTreeMap<FieldId, Footprint>,
    ) -> Self {
        let (mut nodes, mut next) = (BTreeSet::new(), BTreeSet::new());
        let mut pending = cut.map_or(entries.to_vec(), |cut| vec![cut]);
        while let Some(id) = pending.pop() {
            match cuts.iter().position(|&it| it == id).filter(|_| Some(id) != cut) {
                Some(index) => _ = next.insert(index + 1),
                None if nodes.insert(id) && !program.node(id).op.ends_region() => {
                    pending.extend(&program.node(id).next)
                }
                None => {}
            }
        }
        let mut borrows = BTreeMap::new();
        let mut borrow = |field: FieldId, mutable: bool| {
            let about = program.field(field);
            if !(about.frozen && about.plain_data) {
                let writes = footprints.get(&field).is_some_and(|it| it.writes);
                *borrows.entry(field).or_default() |= mutable || writes;
            }
        };
        for op in nodes.iter().map(|&id| &program.node(id).op) {
            program.loads(op).into_iter().for_each(|field| borrow(field, false));
            match op {
                Op::Claim(claims) => claims.iter().for_each(|it| borrow(it.field, it.mutable)),
                Op::Store(field, _) | Op::Touch(field, _) | Op::Slot { field, .. } => {
                    borrow(*field, false)
                }
                _ => {}
            }
        }
        Self { cut, nodes: nodes.into_iter().collect(), borrows, next, later: BTreeSet::new() }
    }

    pub fn any(&self, program: &Program, test: impl Fn(&Op) -> bool) -> bool {
        self.nodes.iter().any(|&id| test(&program.node(id).op))
    }

    /// Whether the two use a field in ways that exclude each other.
    pub fn conflicts_with(&self, other: &Self, program: &Program) -> bool {
        self.borrows.iter().any(|(field, &own)| {
            let theirs = other.borrows.get(field);
            theirs.is_some_and(|&theirs| own || theirs || !program.field(*field).plain_data)
        })
    }
}
