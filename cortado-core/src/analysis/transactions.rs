//! Which fields share an atomic word, and which regions are then a single step on it.

use std::collections::{BTreeMap, BTreeSet};

use super::fragments::Fragments;
use crate::ir::{FieldId, Op, Program, Region, RegionId};
use crate::logic::Prover;

use crate::script::{self, Script};

/// A region's plan has one bit for each atomic field.
const MAX_ATOMICS: usize = 64;

#[derive(Default)]
pub struct Words {
    /// Each word's fields. They become atomic together or not at all.
    pub groups: Vec<BTreeSet<FieldId>>,
    /// The regions that become one compare-and-swap if their word does become atomic.
    pub transactions: BTreeMap<RegionId, Script>,
}

impl Words {
    /// `queues` are those that may get two ends.
    pub fn find(
        prover: &mut Prover<'_>,
        fragments: &[Fragments],
        queues: &BTreeSet<FieldId>,
    ) -> Self {
        let program = prover.program;
        let mut words = Self::default();
        if program.has_one_lock() {
            return words;
        }
        let candidates = program.field_ids().filter(|field| match program.field(*field).flow {
            Some(_) => queues.contains(field),
            None => program.field(*field).may_be_atomic(),
        });
        words.groups = candidates.take(MAX_ATOMICS).map(|field| BTreeSet::from([field])).collect();
        for id in prover.region_ids().filter(|id| !fragments[id.0].has_loop()) {
            let region = prover.region(id);
            let is_on_atomics = region.footprints.iter().all(|(&field, it)| {
                !it.touches && !queues.contains(&field) && words.group_of(field).is_some()
            });
            if is_on_atomics
                && !region.foreign
                && takes_several_steps(program, region)
                && let Some(script) = script::transaction(program, region)
                && prover.may_commit_whole(id)
                && words.join(program, region)
            {
                words.transactions.insert(id, script);
            }
        }
        words
    }

    pub fn group_of(&self, field: FieldId) -> Option<usize> {
        self.groups.iter().position(|group| group.contains(&field))
    }

    /// Puts the region's fields into one word, if they fit.
    fn join(&mut self, program: &Program, region: &Region) -> bool {
        let is_used = |group: &BTreeSet<FieldId>| group.iter().any(|&field| region.uses(field));
        let joined: BTreeSet<FieldId> =
            self.groups.iter().filter(|it| is_used(it)).flatten().copied().collect();
        let bits: u32 =
            joined.iter().filter_map(|&field| program.field(field).ty()).map(|ty| ty.bits()).sum();
        if bits <= 64 {
            self.groups.retain(|group| !is_used(group));
            self.groups.push(joined);
            self.groups.sort();
        }
        bits <= 64
    }
}

fn takes_several_steps(program: &Program, region: &Region) -> bool {
    let steps = |op: &Op| {
        let stored = op.written_field();
        program.loads(op).into_iter().filter(|&field| Some(field) != stored).count()
            + usize::from(stored.is_some())
    };
    region.ops(program).map(|(_, op)| steps(op)).sum::<usize>() > 1
}
