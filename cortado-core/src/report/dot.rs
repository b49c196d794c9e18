//! The fragment graph in Graphviz's language, coloured by lock.

use std::collections::{BTreeMap, BTreeSet};

use super::{Labels, MAX_STATEMENTS, statements};
use crate::analysis::fragments::Fragments;
use crate::ir::{NodeId, Op, Program, Region, RegionId};
use crate::plan::Plan;

type Edges = BTreeSet<(usize, usize)>;

const COLOURS: [&str; 8] =
    ["#a6cee3", "#fdbf6f", "#b2df8a", "#cab2d6", "#fb9a99", "#ffff99", "#8dd3c7", "#d9d9d9"];

pub fn dot(
    program: &Program,
    regions: &[Region],
    fragments: &[Fragments],
    plan: &Plan,
    labels: &Labels,
) -> String {
    let mut lines = vec![
        format!("digraph \"{}\" {{", escaped(&program.name)),
        "  graph [fontname=Helvetica];".to_owned(),
        "  node [shape=box, fontname=Courier, fontsize=11];".to_owned(),
    ];
    for (index, (region, fragments)) in regions.iter().zip(fragments).enumerate() {
        let (boxes, arrows) = visible(program, fragments);
        let Some(&entry) = region.entries.first().filter(|_| !boxes.is_empty()) else { continue };
        let own = plan.region(RegionId(index));
        let holdings = own.holdings(region);
        let style = |node: NodeId| {
            let sections =
                region.sections.iter().zip(&holdings).filter(|(it, _)| it.nodes.contains(&node));
            let locks: BTreeSet<usize> =
                sections.flat_map(|(_, held)| held.surely.clone()).collect();
            match Vec::from_iter(locks.iter().map(|lock| COLOURS[lock % COLOURS.len()]))[..] {
                [] => "style=solid".to_owned(),
                [colour] => format!("style=filled, fillcolor=\"{colour}\""),
                ref colours => format!("style=striped, fillcolor=\"{}\"", colours.join(":")),
            }
        };
        let title = format!(
            "{}: {}",
            program.statement(entry).method,
            labels.holds(own, own.locks.clone())
        );
        lines.push(format!("  subgraph cluster_{index} {{"));
        lines.push(format!("    label=\"{}\";", escaped(&title)));
        lines.extend(boxes.iter().enumerate().map(|(at, (label, node))| {
            format!("    f{index}_{at} [label=\"{label}\", {}];", style(*node))
        }));
        lines.extend(
            arrows.iter().map(|(from, to)| format!("    f{index}_{from} -> f{index}_{to};")),
        );
        lines.push("  }".to_owned());
    }
    lines.push("}\n".to_owned());
    lines.join("\n")
}

/// The label and a node of each fragment that uses the state, and the edges between them.
/// Fragments that would look the same, being parts of one statement, are drawn as one.
fn visible(program: &Program, fragments: &Fragments) -> (Vec<(String, NodeId)>, Edges) {
    let uses_state = |op: &Op| {
        matches!(
            op,
            Op::Store(..)
                | Op::Touch(..)
                | Op::Slot { .. }
                | Op::Foreign
                | Op::Implicit
                | Op::Guard(true)
        ) || !program.loads(op).is_empty()
    };
    let (mut boxes, mut arrows) = (Vec::<(String, NodeId)>::new(), BTreeSet::new());
    // The nearest boxes at or before each fragment. Fragments are numbered in topological order.
    let mut nearest = BTreeMap::<_, BTreeSet<usize>>::new();
    for at in fragments.graph.node_indices() {
        let before = fragments.graph.neighbors_directed(at, petgraph::Incoming);
        let mut sources: BTreeSet<usize> =
            before.flat_map(|from| nearest[&from].iter().copied()).collect();
        let nodes = fragments.graph[at]
            .nodes
            .iter()
            .copied()
            .filter(|&node| uses_state(&program.node(node).op));
        let label: String =
            statements(program, nodes.clone()).iter().map(|text| escaped(text) + "\\l").collect();
        if let Some(first) = nodes.clone().next()
            && !label.is_empty()
            && boxes.len() < MAX_STATEMENTS
        {
            let own =
                sources.iter().copied().find(|&source| boxes[source].0 == label).unwrap_or_else(
                    || {
                        boxes.push((label, first));
                        boxes.len() - 1
                    },
                );
            arrows.extend(
                sources.iter().filter(|&&source| source != own).map(|&source| (source, own)),
            );
            sources = BTreeSet::from([own]);
        }
        nearest.insert(at, sources);
    }
    (boxes, arrows)
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
