//! The fragment dependency graph: a region cut into pieces between which other threads might run.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::ir::{NodeId, Op, Program, Region};
use crate::options::Ablation;

#[derive(Clone, Debug)]
pub struct Fragment {
    pub nodes: Vec<NodeId>,
    pub is_loop: bool,
}

/// Acyclic: each loop is one fragment. So is each guard's test, and a fragment ends at each write
/// and at each load that could become atomic.
#[derive(Clone, Debug)]
pub struct Fragments {
    pub graph: DiGraph<Fragment, ()>,
    owner: BTreeMap<NodeId, NodeIndex>,
}

impl Fragments {
    pub fn cut(program: &Program, region: &Region) -> Self {
        let mut flow = DiGraph::<NodeId, ()>::new();
        let index: BTreeMap<NodeId, NodeIndex> =
            region.nodes.iter().map(|&id| (id, flow.add_node(id))).collect();
        for (id, _) in region.ops(program).filter(|(_, op)| !op.ends_region()) {
            for next in &program.node(id).next {
                flow.add_edge(index[&id], index[next], ());
            }
        }
        let mut fragments = Self { graph: DiGraph::new(), owner: BTreeMap::new() };
        let mut closed = BTreeSet::new();
        for component in kosaraju_scc(&flow).into_iter().rev() {
            let mut nodes: Vec<NodeId> = component.iter().map(|&it| flow[it]).collect();
            nodes.sort();
            let before =
                component.iter().flat_map(|&it| flow.neighbors_directed(it, petgraph::Incoming));
            let mut before: Vec<NodeIndex> =
                before.filter_map(|it| fragments.owner.get(&flow[it]).copied()).collect();
            before.sort();
            before.dedup();
            let is_loop = nodes.len() > 1;
            let continues = |open: NodeIndex| {
                let last = fragments.graph[open].nodes.last();
                let same_statement = last.is_some_and(|&last| {
                    program.node(last).statement == program.node(nodes[0]).statement
                });
                !is_loop
                    && !closed.contains(&open)
                    && (same_statement
                        || program.options.ablation != Some(Ablation::StatementFragments))
            };
            let fragment = match before[..] {
                [first, ..] if program.options.ablation == Some(Ablation::RegionFragments) => first,
                [only] if continues(only) => only,
                _ => {
                    let fragment =
                        fragments.graph.add_node(Fragment { nodes: Vec::new(), is_loop });
                    for &from in &before {
                        fragments.graph.add_edge(from, fragment, ());
                    }
                    fragment
                }
            };
            if is_loop || ends_fragment(program, &program.node(nodes[0]).op) {
                closed.insert(fragment);
            }
            fragments.graph[fragment].is_loop |= is_loop;
            fragments.owner.extend(nodes.iter().map(|&id| (id, fragment)));
            fragments.graph[fragment].nodes.extend(nodes);
        }
        fragments
    }

    pub fn of(&self, node: NodeId) -> &Fragment {
        &self.graph[self.owner[&node]]
    }

    pub fn has_loop(&self) -> bool {
        self.graph.node_weights().any(|fragment| fragment.is_loop)
    }
}

fn ends_fragment(program: &Program, op: &Op) -> bool {
    op.written_field().is_some()
        || matches!(op, Op::Guard(_) | Op::Slot { .. })
        || program.loads(op).into_iter().any(|field| program.field(field).may_be_atomic())
}
