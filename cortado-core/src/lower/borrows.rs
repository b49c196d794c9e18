//! Which fields generated code borrows, and where. The analysis finds races among exactly these
//! borrows, and the runtime refuses any that the region's locks do not cover.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use super::graph::Graph;
use crate::ir::{Claim, FieldId, NodeId, Op, WaitId};
use crate::syntax::{MethodId, Monitor};

/// A place where a method borrows the fields that it uses until the next such place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Point {
    Entry(MethodId),
    /// After this wait.
    Wait(WaitId),
    /// After any call, in this method, of one that waits.
    Resume(MethodId),
}

#[derive(Default)]
pub struct Borrows {
    points: BTreeMap<NodeId, (Point, MethodId)>,
    needs: BTreeMap<NodeId, Vec<FieldId>>,
}

impl Lowering<'_> {
    /// Goes on in a new region, in which locals of the last may be dropped.
    pub fn resume_at(&mut self, point: Point) {
        self.borrow_at(point);
        if self.has_pending_drop() {
            self.graph.push(Op::Implicit);
        }
    }

    pub fn borrow_at(&mut self, point: Point) {
        let node = self.graph.push(Op::Claim(Vec::new()));
        self.borrows.points.insert(node, (point, self.frame().method));
    }
}

impl Borrows {
    /// Notes that the code here names `fields`.
    pub fn need(&mut self, graph: &mut Graph, fields: impl IntoIterator<Item = FieldId>) {
        self.needs.insert(graph.push(Op::Choice), fields.into_iter().collect());
    }

    pub fn needed_since(&self, first: usize) -> impl Iterator<Item = FieldId> {
        self.needs.range(NodeId(first)..).flat_map(|(_, fields)| fields.iter().copied())
    }

    /// Fills in the claim at each point, and returns what each point borrows.
    pub fn claim(
        &self,
        monitor: &Monitor,
        graph: &mut Graph,
    ) -> BTreeMap<Point, BTreeSet<FieldId>> {
        let mut borrowed = BTreeMap::<Point, BTreeSet<FieldId>>::new();
        for (start, (point, _)) in &self.points {
            let fields = borrowed.entry(*point).or_default();
            let mut seen = BTreeSet::new();
            let mut pending = graph.nodes[start.0].next.clone();
            while let Some(id) = pending.pop() {
                let node = &graph.nodes[id.0];
                if seen.insert(id) && !self.points.contains_key(&id) && !node.op.ends_region() {
                    fields.extend(self.needs.get(&id).into_iter().flatten());
                    pending.extend(&node.next);
                }
            }
        }
        for (node, (point, method)) in &self.points {
            let method = monitor.method(*method);
            let fields = borrowed.entry(*point).or_default();
            // A shared body returns to every caller, but each path names only its own method's fields.
            fields.retain(|field| method.usage.effects.contains_key(field));
            let claims = fields
                .iter()
                .map(|&field| Claim { field, mutable: method.mutable.contains(&field) });
            graph.nodes[node.0].op = Op::Claim(claims.collect());
        }
        borrowed
    }
}
