//! Symbolic execution of one region. Paths are merged where they meet, and a loop is cut at its
//! head, where all that it changes becomes unknown.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};

use super::arithmetic::Outcome;

use super::term::{Symbol, Term, Terms, Thread};
use crate::ir::{Access, Expr, FieldId, NodeId, Op, Program, Type, VarId};

/// A region with more nodes than this is not executed, and nothing is proved about it.
const MAX_NODES: usize = 1200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Field(FieldId),
    Var(VarId),
}

impl Place {
    pub fn ty(self, program: &Program) -> Type {
        match self {
            Self::Field(field) => {
                program.field(field).ty().expect("only a modelled field is a place")
            }
            Self::Var(var) => program.vars[var.0].ty,
        }
    }
}

/// The places that have been written. Every other has the value it had at the start.
#[derive(Clone, Default)]
pub struct Store(Rc<BTreeMap<Place, Term>>);

impl Store {
    pub fn set(&mut self, place: Place, value: Term) {
        Rc::make_mut(&mut self.0).insert(place, value);
    }
}

/// When a point is reached, and with what values.
#[derive(Clone)]
pub struct State {
    pub reached: Term,
    pub store: Store,
}

pub struct Loop {
    /// Stands for the loop's invariant in all that follows.
    pub holds: Term,
    pub changed: BTreeSet<Place>,
    pub body: BTreeSet<NodeId>,
    pub entry: State,
    pub head: Store,
    /// The states that come round to the head again.
    pub returns: Vec<State>,
}

#[derive(Default)]
pub struct Run {
    pub before: BTreeMap<NodeId, State>,
    /// The state just after each node that writes a field.
    pub written: Vec<State>,
    /// Each way to panic that the IR spells out, with the state that it leaves.
    pub panics: Vec<(NodeId, State)>,
    pub loops: BTreeMap<NodeId, Loop>,
}

pub struct Executor<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    pub thread: Thread,
}

impl Executor<'_> {
    pub fn get(&mut self, store: &Store, place: Place) -> Term {
        let symbol = match place {
            Place::Field(field) => Symbol::Field(field),
            Place::Var(var) => Symbol::Input(self.thread, var),
        };
        store
            .0
            .get(&place)
            .copied()
            .unwrap_or_else(|| self.terms.symbol(symbol, place.ty(self.program)))
    }

    /// The `number`th unknown of `node`.
    pub fn unknown(&mut self, node: NodeId, number: usize, ty: Type) -> Term {
        self.terms.symbol(Symbol::At(self.thread, node, number), ty)
    }

    pub fn evaluate(&mut self, store: &Store, expr: &Expr) -> Outcome {
        let mut panics = self.terms.bool(false);
        let mut operand = |this: &mut Self, expr| {
            let outcome = this.evaluate(store, expr);
            panics = this.terms.or(panics, outcome.panics);
            outcome.value
        };
        let value = match expr {
            Expr::Bool(value) => self.terms.bool(*value),
            Expr::Int(value, _) => self.terms.int(*value),
            Expr::Max(ty) => self.terms.bounds(*ty).1,
            Expr::Var(var) => self.get(store, Place::Var(*var)),
            Expr::Field(field) => self.get(store, Place::Field(*field)),
            Expr::Const(id) => {
                self.terms.symbol(Symbol::Const(*id), Type::Int(self.program.constants[id.0].ty))
            }
            Expr::Not(inner) => {
                let inner = operand(self, inner);
                self.terms.not(inner)
            }
            Expr::Cast { from, to, value } => {
                let value = operand(self, value);
                self.terms.cast(*from, *to, value)
            }
            Expr::Compare(comparison, left, right) => {
                let (left, right) = (operand(self, left), operand(self, right));
                self.terms.compare(*comparison, left, right)
            }
            Expr::Binary(op, ty, left, right) => {
                let (left, right) = (operand(self, left), operand(self, right));
                let outcome = self.terms.binary(*op, *ty, left, right);
                panics = self.terms.or(panics, outcome.panics);
                outcome.value
            }
        };
        Outcome { value, panics }
    }

    /// Executes from `entries` up to the nodes that `end`. Gives up on a graph that is too large,
    /// or that enters a loop other than at its head.
    pub fn run(
        &mut self,
        entries: &[NodeId],
        store: Store,
        end: impl Fn(&Op) -> bool,
    ) -> Option<Run> {
        let order = self.program.reachable(entries, &end);
        if order.len() > MAX_NODES {
            return None;
        }
        let next = |id: NodeId| {
            let node = self.program.node(id);
            if end(&node.op) { &[][..] } else { &node.next[..] }
        };
        let mut bodies = loop_bodies(entries, &order, &next)?;
        let mut run = Run::default();
        let mut arrivals = BTreeMap::<NodeId, Vec<State>>::new();
        let start = State { reached: self.terms.bool(true), store };
        if let Some(&first) = entries.first() {
            for (entry, state) in
                entries.iter().zip(self.split(first, usize::MAX / 2, start, entries.len()))
            {
                arrivals.entry(*entry).or_default().push(state);
            }
        }
        for &id in &order {
            let mut state = self.merge(arrivals.remove(&id)?);
            if let Some(body) = bodies.remove(&id) {
                state = self.cut(id, body, state, &mut run);
            }
            run.before.insert(id, state.clone());
            for (target, state) in next(id).iter().zip(self.step(id, state, &mut run)) {
                match run.loops.get_mut(target) {
                    Some(cycle) => cycle.returns.push(state),
                    None => arrivals.entry(*target).or_default().push(state),
                }
            }
        }
        Some(run)
    }

    /// The states in which each successor is reached.
    fn step(&mut self, id: NodeId, mut state: State, run: &mut Run) -> Vec<State> {
        let node = self.program.node(id);
        let mut outcome = match node.op {
            Op::Build(_) => None,
            _ => node.op.exprs().first().map(|expr| self.evaluate(&state.store, expr)),
        };
        if let (Op::Slot { field, .. }, Some(outcome)) = (&node.op, &mut outcome) {
            let length = self.get(&state.store, Place::Field(*field));
            outcome.panics = self.terms.at_most(length, outcome.value);
        }
        let panics = outcome
            .map_or_else(|| self.terms.bool(matches!(node.op, Op::Panic { .. })), |it| it.panics);
        if panics != self.terms.bool(false) {
            run.panics.push((
                id,
                State {
                    reached: self.terms.and(state.reached, panics),
                    store: state.store.clone(),
                },
            ));
            state.reached = self.terms.without(state.reached, panics);
        }
        if let Some(place) = changed_place(self.program, &node.op) {
            let value =
                outcome.map_or_else(|| self.unknown(id, 0, place.ty(self.program)), |it| it.value);
            state.store.set(place, value);
            if matches!(place, Place::Field(_)) {
                run.written.push(state.clone());
            }
        }
        match (&node.op, outcome) {
            (Op::Branch(_), Some(Outcome { value, .. })) => {
                let sides = [
                    self.terms.and(state.reached, value),
                    self.terms.without(state.reached, value),
                ];
                sides.map(|reached| State { reached, store: state.store.clone() }).into()
            }
            _ => self.split(id, usize::MAX / 4, state, node.next.len()),
        }
    }

    /// `ways` states of which exactly one is reached. Their unknowns are numbered from `first`.
    fn split(&mut self, node: NodeId, first: usize, mut state: State, ways: usize) -> Vec<State> {
        let mut states = Vec::new();
        for way in 1..ways {
            let taken = self.unknown(node, first + way, Type::Bool);
            states.push(State {
                reached: self.terms.and(state.reached, taken),
                store: state.store.clone(),
            });
            state.reached = self.terms.without(state.reached, taken);
        }
        states.push(state);
        states
    }

    fn merge(&mut self, states: Vec<State>) -> State {
        let merged = states.into_iter().reduce(|a, b| {
            let mut store = b.store.clone();
            let places: BTreeSet<Place> =
                a.store.0.keys().chain(b.store.0.keys()).copied().collect();
            for place in places {
                let (if_a, if_b) = (self.get(&a.store, place), self.get(&b.store, place));
                if if_a != if_b {
                    store.set(place, self.terms.choose(a.reached, if_a, if_b));
                }
            }
            State { reached: self.terms.or(a.reached, b.reached), store }
        });
        merged.expect("a node has at least one arrival")
    }

    fn cut(&mut self, head: NodeId, body: BTreeSet<NodeId>, entry: State, run: &mut Run) -> State {
        let ops = body.iter().map(|&id| &self.program.node(id).op);
        let changed: BTreeSet<Place> =
            ops.filter_map(|op| changed_place(self.program, op)).collect();
        let mut store = entry.store.clone();
        for (number, &place) in changed.iter().enumerate() {
            store.set(place, self.unknown(head, number + 2, place.ty(self.program)));
        }
        let holds = self.unknown(head, 1, Type::Bool);
        let state = State { reached: self.terms.and(entry.reached, holds), store: store.clone() };
        run.loops
            .insert(head, Loop { holds, changed, body, entry, head: store, returns: Vec::new() });
        state
    }

    /// The state that a [`Op::Build`] makes.
    pub fn built(&mut self, node: NodeId, from: &Store, values: &[Option<Expr>]) -> Store {
        let mut store = Store::default();
        for (index, value) in values.iter().enumerate() {
            let Some(ty) = self.program.fields[index].ty() else { continue };
            let value = match value {
                Some(value) => self.evaluate(from, value).value,
                None => self.unknown(node, usize::MAX / 8 + index, ty),
            };
            store.set(Place::Field(FieldId(index)), value);
        }
        store
    }
}

fn changed_place(program: &Program, op: &Op) -> Option<Place> {
    match *op {
        Op::Assign(var, _) | Op::Havoc(var) => Some(Place::Var(var)),
        Op::Store(field, _) | Op::Touch(field, Access::Write) => {
            let is_modelled =
                program.field(field).ty().is_some() && !program.field(field).is_buffer();
            is_modelled.then_some(Place::Field(field))
        }
        _ => None,
    }
}

/// The nodes of each loop by its head, or `None` if some loop can be entered elsewhere.
fn loop_bodies<'a>(
    entries: &[NodeId],
    order: &[NodeId],
    next: &impl Fn(NodeId) -> &'a [NodeId],
) -> Option<BTreeMap<NodeId, BTreeSet<NodeId>>> {
    let index: BTreeMap<NodeId, NodeIndex> =
        order.iter().copied().zip((0..).map(NodeIndex::new)).collect();
    let edges =
        order.iter().flat_map(|id| next(*id).iter().map(|target| (index[id], index[target])));
    let backward: Vec<_> = edges.clone().filter(|(from, to)| to <= from).collect();
    let mut bodies = BTreeMap::<NodeId, BTreeSet<NodeId>>::new();
    if backward.is_empty() {
        return Some(bodies);
    }
    let root = NodeIndex::new(order.len());
    let graph = DiGraph::<(), ()>::from_edges(
        edges.chain(entries.iter().map(|entry| (root, index[entry]))),
    );
    let dominators = dominators::simple_fast(&graph, root);
    for (latch, head) in backward {
        dominators.dominators(latch)?.find(|&dominator| dominator == head)?;
        let body = bodies
            .entry(order[head.index()])
            .or_insert_with(|| BTreeSet::from([order[head.index()]]));
        let mut pending = vec![latch];
        while let Some(node) = pending.pop() {
            if body.insert(order[node.index()]) {
                pending.extend(graph.neighbors_directed(node, petgraph::Incoming));
            }
        }
    }
    Some(bodies)
}
