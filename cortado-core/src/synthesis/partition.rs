//! Splits a monitor into sets of fields that can be planned apart.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use super::costs::{NEVER, RARELY};
use crate::analysis::fragments::Fragments;
use crate::analysis::transactions::Words;
use crate::ir::{FieldId, RegionId};
use crate::logic::Prover;

/// A part gets one lock if it has more regions than this, or a region with more fragments.
const MAX_USERS: usize = 32;
const MAX_FRAGMENTS: usize = 200;

pub struct Part {
    pub fields: BTreeSet<FieldId>,
    /// The regions that use any of them.
    pub users: Vec<RegionId>,
}

impl Part {
    pub fn is_small(&self, fragments: &[Fragments]) -> bool {
        self.users.len() <= MAX_USERS
            && self.users.iter().all(|id| fragments[id.0].graph.node_count() <= MAX_FRAGMENTS)
    }
}

/// Fields are planned together if one region uses them, or one and the wait that it leads into.
/// A part that comes out too large is split
/// again, ignoring its rare regions, which then take a lock in each piece.
pub fn parts(
    prover: &Prover<'_>,
    fragments: &[Fragments],
    words: &Words,
    weights: &[u64],
) -> Vec<Part> {
    let all = prover.program.field_ids().collect();
    let parts = components(prover, words, &all, |id| weights[id.0] > NEVER).into_iter();
    let split = |part: Part| match part.is_small(fragments) {
        true => vec![part],
        false => components(prover, words, &part.fields, |id| weights[id.0] > RARELY),
    };
    parts.flat_map(split).collect()
}

fn components(
    prover: &Prover<'_>,
    words: &Words,
    fields: &BTreeSet<FieldId>,
    joins: impl Fn(RegionId) -> bool,
) -> Vec<Part> {
    let mut sets = UnionFind::<usize>::new(prover.program.fields.len());
    let footprints = prover.region_ids().filter(|&id| joins(id)).map(|id| {
        let region = prover.region(id);
        let wait = region.leads_into(prover.program).filter(|_| !region.only_reads());
        let both = [id].into_iter().chain(wait);
        both.flat_map(|id| prover.region(id).footprints.keys().copied()).collect()
    });
    for together in footprints.chain(words.groups.iter().cloned()) {
        together.iter().zip(together.iter().skip(1)).for_each(|(a, b)| _ = sets.union(a.0, b.0));
    }
    let mut groups = BTreeMap::<usize, BTreeSet<FieldId>>::new();
    fields
        .iter()
        .for_each(|field| _ = groups.entry(sets.find(field.0)).or_default().insert(*field));
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort();
    let parts = groups.into_iter().map(|fields| {
        let users = prover
            .region_ids()
            .filter(|&id| fields.iter().any(|&field| prover.region(id).uses(field)));
        Part { users: users.collect(), fields }
    });
    parts.filter(|part| !part.users.is_empty()).collect()
}
