//! Which fields generated code borrows, and where. The analysis finds races among exactly these
//! borrows, and the runtime refuses any that the region's locks do not cover.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use super::graph::Graph;
use crate::ir::{Claim, FieldId, Node, NodeId, Op, WaitId};
use crate::syntax::{MethodId, Monitor};

/// A place where a method borrows the fields that it uses until the next such place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Point {
    Entry(MethodId),
    /// After this wait.
    Wait(WaitId),
    /// After any call, in this method, of one that waits.
    Resume(MethodId),
    /// The method's [site](crate::access::cuts::Site) with this index.
    Cut(MethodId, usize),
}

/// The code from one point to those that follow.
#[derive(Default)]
pub struct Stretch {
    pub fields: BTreeSet<FieldId>,
    pub ends: BTreeSet<NodeId>,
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

    /// The points of the same method that come before the cut.
    pub fn before(&self, cut: NodeId) -> impl Iterator<Item = NodeId> {
        let own = self.points.get(&cut).map(|(_, method)| method);
        self.points
            .range(..cut)
            .rev()
            .take_while(move |(_, (_, method))| Some(method) == own)
            .map(|(&node, _)| node)
    }

    pub fn cuts(&self) -> impl Iterator<Item = (NodeId, Point)> {
        self.points
            .iter()
            .map(|(&node, &(point, _))| (node, point))
            .filter(|(_, it)| matches!(it, Point::Cut(..)))
    }

    pub fn remove(&mut self, cut: NodeId, nodes: &mut [Node]) {
        self.points.remove(&cut);
        nodes[cut.0].op = Op::Choice;
    }

    /// It goes on past each cut at which the code does not `stop`.
    pub fn stretch(
        &self,
        start: NodeId,
        nodes: &[Node],
        stops: impl Fn(NodeId) -> bool,
    ) -> Stretch {
        let (mut stretch, mut seen) = (Stretch::default(), BTreeSet::new());
        let mut pending = nodes[start.0].next.clone();
        while let Some(id) = pending.pop() {
            if self
                .points
                .get(&id)
                .is_some_and(|(point, _)| !matches!(point, Point::Cut(..)) || stops(id))
            {
                stretch.ends.insert(id);
            } else if seen.insert(id) && !nodes[id.0].op.ends_region() {
                stretch.fields.extend(self.needs.get(&id).into_iter().flatten());
                pending.extend(&nodes[id.0].next);
            }
        }
        stretch
    }

    /// What each point borrows, if the code borrows anew only at the cuts at which it `stops`.
    pub fn borrowed(
        &self,
        monitor: &Monitor,
        nodes: &[Node],
        stops: impl Fn(NodeId) -> bool,
    ) -> BTreeMap<Point, BTreeSet<FieldId>> {
        let mut borrowed = BTreeMap::<Point, BTreeSet<FieldId>>::new();
        for (&start, &(point, method)) in self
            .points
            .iter()
            .filter(|(node, (point, _))| !matches!(point, Point::Cut(..)) || stops(**node))
        {
            // A shared body returns to every caller, but each path names only its own method's fields.
            let is_own = |field: &FieldId| monitor.method(method).usage.effects.contains_key(field);
            borrowed
                .entry(point)
                .or_default()
                .extend(self.stretch(start, nodes, &stops).fields.into_iter().filter(is_own));
        }
        // An operation that never waits borrows at its entry even what only its dead code names.
        for id in monitor
            .method_ids()
            .filter(|&id| monitor.method(id).is_operation && !monitor.method(id).usage.may_wait())
        {
            let is_later = |field: &FieldId| {
                borrowed.iter().any(|(point, fields)| {
                    matches!(point, Point::Cut(of, _) if *of == id) && fields.contains(field)
                })
            };
            let rest = Vec::from_iter(
                monitor.method(id).usage.effects.keys().copied().filter(|it| !is_later(it)),
            );
            borrowed.entry(Point::Entry(id)).or_default().extend(rest);
        }
        borrowed
    }

    /// Fills in the claim at each point.
    pub fn claim(&self, monitor: &Monitor, nodes: &mut [Node]) {
        let borrowed = self.borrowed(monitor, nodes, |_| true);
        for (node, (point, method)) in &self.points {
            let claim = |&field: &FieldId| Claim {
                field,
                mutable: monitor.method(*method).mutable.contains(&field),
            };
            nodes[node.0].op = Op::Claim(borrowed[point].iter().map(claim).collect());
        }
    }
}
