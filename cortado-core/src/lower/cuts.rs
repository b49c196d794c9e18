//! The cuts of an operation, at which a region can take and release locks.

use std::collections::BTreeMap;

use super::frame::LocalState;
use super::{Lowering, Point};
use crate::access::cuts::{self, Site};
use crate::ir::{self, NodeId, Program};
use crate::options::Ablation;
use crate::syntax::MethodId;
use crate::tokens::text;

impl Lowering<'_> {
    /// Lowers the body of the operation `id` by `run`, with its cuts.
    pub fn with_cuts<T>(&mut self, id: MethodId, run: impl FnOnce(&mut Self) -> T) -> T {
        self.cut_sites = cuts::sites(self.monitor, id, &self.monitor.method(id).item.block);
        let (first, folded) = (self.graph.nodes.len(), self.graph.folded);
        let result = run(self);
        self.cut_sites.clear();
        // rustc would see a way through the code that the graph lacks, and miss a borrow on it.
        if self.graph.folded > folded {
            let own = self.borrows.cuts().filter(|(node, _)| node.0 >= first).map(|(node, _)| node);
            Vec::from_iter(own)
                .into_iter()
                .for_each(|node| self.borrows.remove(node, &mut self.graph.nodes));
        }
        result
    }

    /// Makes a cut, if one can come before this statement or arm.
    pub fn cut_before<T>(&mut self, syntax: &T) {
        let is_here = |site: &Site| site.before == cuts::address(syntax);
        let Some(index) = self.cut_sites.iter().position(is_here) else { return };
        let may_borrow = self.frame().locals.iter().any(|local| {
            self.cut_sites[index].suspects.contains(&text::name(&local.ident))
                && !matches!(local.state, LocalState::Var { .. } | LocalState::Volatile(_))
        });
        if !may_borrow {
            self.resume_at(Point::Cut(self.frame().method, index));
        }
    }
}

impl super::borrows::Borrows {
    /// Keeps the cuts that are in just one region, and after which other fields are used than before.
    pub fn prune_cuts(&mut self, program: &mut Program) {
        let mut regions = BTreeMap::<NodeId, usize>::new();
        if self.cuts().next().is_some() {
            ir::regions(program)
                .iter()
                .flat_map(|it| &it.nodes)
                .for_each(|&it| *regions.entry(it).or_default() += 1);
        }
        let keeps_all = program.options.ablation == Some(Ablation::StatementFragments);
        for (cut, _) in Vec::from_iter(self.cuts()) {
            let stretch = |start| self.stretch(start, &program.nodes, |_| true);
            let own = stretch(cut).fields;
            let mut earlier = self.before(cut).map(stretch).filter(|it| it.ends.contains(&cut));
            let is_idle = !keeps_all && earlier.all(|it| it.fields == own && it.ends.len() == 1);
            drop(earlier);
            if regions.get(&cut) != Some(&1) || is_idle || ir::Region::repeats(program, cut) {
                self.remove(cut, &mut program.nodes);
            }
        }
        program.cuts = self.cuts().map(|(node, _)| node).collect();
    }
}
