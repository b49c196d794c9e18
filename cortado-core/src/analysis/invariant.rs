//! Infers the monitor invariant: proposes facts from the code, and keeps those that are inductive.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{BinaryOp, Expr, FieldId, NodeId, Op, Program, Type};
use crate::logic::{Fact, Invariant, LoopFact, Operand, Place, Prover};

const MAX_CANDIDATES: usize = 200;
const MAX_LOOP_CANDIDATES: usize = 100;

/// Leaves the prover assuming the invariant that was found.
pub fn infer(prover: &mut Prover<'_>) {
    let mut facts = Clues::gather(prover.program).candidates();
    facts.truncate(MAX_CANDIDATES);
    if facts.is_empty() {
        return;
    }
    // Those that no constructor establishes need not be tried at the head of each loop.
    prover.assume(Invariant { facts, loops: BTreeMap::new() });
    prover.weaken_until_established();
    let mut invariant = prover.invariant().clone();
    for id in prover.region_ids() {
        let region = prover.region(id);
        if invariant.facts.iter().any(|fact| fact.mentions(|field| region.writes(field))) {
            for (head, body, changed) in prover.loops(id) {
                invariant.loops.insert(
                    (id, head),
                    loop_candidates(prover.program, &invariant.facts, &body, &changed),
                );
            }
        }
    }
    prover.assume(invariant);
    prover.weaken_until_inductive();
    simplify(prover);
}

/// Drops facts that others imply, which shortens the report and every later query.
fn simplify(prover: &mut Prover<'_>) {
    for fact in prover.invariant().facts.clone().into_iter().rev() {
        if prover.is_redundant(fact) {
            let mut invariant = prover.invariant().clone();
            invariant.facts.retain(|kept| *kept != fact);
            prover.assume(invariant);
        }
    }
    prover.weaken_until_inductive();
}

fn loop_candidates(
    program: &Program,
    facts: &[Fact],
    body: &BTreeSet<NodeId>,
    changed: &BTreeSet<Place>,
) -> Vec<LoopFact> {
    let changes = |field| changed.contains(&Place::Field(field));
    let mut candidates: Vec<LoopFact> =
        facts.iter().copied().filter(|it| it.mentions(changes)).map(LoopFact::State).collect();
    let is_integer = |place: &Place| place.ty(program) != Type::Bool;
    let fields =
        || changed.iter().copied().filter(|it| matches!(it, Place::Field(_)) && is_integer(it));
    // A counter is a variable that the loop reads before it writes it.
    let mut counters = BTreeSet::new();
    let mut written = BTreeSet::new();
    let mut limits = BTreeSet::new();
    for op in body.iter().map(|&id| &program.node(id).op) {
        for expr in op.exprs() {
            expr.walk(&mut |expr| match *expr {
                Expr::Var(var) if !is_integer(&Place::Var(var)) || written.contains(&var) => {}
                Expr::Var(var) if changed.contains(&Place::Var(var)) => {
                    _ = counters.insert(Place::Var(var))
                }
                Expr::Var(var) => _ = limits.insert(Place::Var(var)),
                _ => {}
            });
        }
        if let Op::Assign(var, _) | Op::Havoc(var) = *op {
            written.insert(var);
        }
    }
    candidates.extend(
        fields().flat_map(|field| [true, false].map(|rises| LoopFact::Monotone(field, rises))),
    );
    for &counter in &counters {
        candidates.extend(
            fields().flat_map(|field| {
                [1, -1].map(|factor| LoopFact::Conserved(field, factor, counter))
            }),
        );
        candidates.extend(limits.iter().map(|&limit| LoopFact::AtMost(counter, limit)));
    }
    // A local may walk round a ring as one of its indices does.
    for (&fact, &walker) in facts.iter().flat_map(|fact| counters.iter().map(move |it| (fact, it)))
    {
        let mut walks = Vec::new();
        if let Fact::Index(head, modulus) = fact {
            walks.push(LoopFact::Index(walker, modulus));
            for &count in counters.iter().filter(|&&count| count != walker) {
                walks.extend([0, 1, -1].map(|offset| LoopFact::Ring {
                    tail: walker,
                    head,
                    count,
                    offset,
                    modulus,
                }));
            }
        }
        walks.retain(|walk| !candidates.contains(walk));
        candidates.extend(walks);
    }
    candidates.truncate(MAX_LOOP_CANDIDATES);
    candidates
}

/// What the code suggests about its fields.
struct Clues<'p> {
    program: &'p Program,
    /// The fields and constants that may flow into each variable.
    sources: Vec<BTreeSet<Operand>>,
    /// What each changing field is compared with, reduced by, or an index into.
    bounds: BTreeMap<FieldId, BTreeSet<Operand>>,
    /// The changing fields that index each buffer.
    indices: BTreeMap<FieldId, BTreeSet<FieldId>>,
}

impl<'p> Clues<'p> {
    fn gather(program: &'p Program) -> Self {
        let sources = vec![BTreeSet::new(); program.vars.len()];
        let mut clues =
            Self { program, sources, bounds: BTreeMap::new(), indices: BTreeMap::new() };
        for op in program.nodes.iter().map(|node| &node.op) {
            op.exprs().into_iter().for_each(|expr| expr.walk(&mut |expr| clues.note(expr)));
            match op {
                Op::Assign(var, expr) if program.vars[var.0].ty != Type::Bool => {
                    let sources = clues.sources_of(expr);
                    clues.sources[var.0].extend(sources);
                }
                Op::Slot { field, index, .. } => {
                    clues.relate(index, &Expr::Field(*field));
                    let indices = clues.changing(index);
                    clues.indices.entry(*field).or_default().extend(indices);
                }
                _ => {}
            }
        }
        clues
    }

    fn note(&mut self, expr: &Expr) {
        match expr {
            Expr::Compare(_, left, right) => {
                self.relate(left, right);
                self.relate(right, left);
            }
            Expr::Binary(BinaryOp::Rem | BinaryOp::Min, _, value, bound) => {
                self.relate(value, bound)
            }
            _ => {}
        }
    }

    fn sources_of(&self, expr: &Expr) -> BTreeSet<Operand> {
        let mut sources = BTreeSet::new();
        expr.walk(&mut |expr| match *expr {
            Expr::Var(var) => sources.extend(&self.sources[var.0]),
            Expr::Const(id) => _ = sources.insert(Operand::Const(id)),
            Expr::Field(id) if self.program.field(id).ty() != Some(Type::Bool) => {
                _ = sources.insert(Operand::Field(id))
            }
            _ => {}
        });
        sources
    }

    fn changing(&self, expr: &Expr) -> Vec<FieldId> {
        let fields = self.sources_of(expr).into_iter().filter_map(|source| match source {
            Operand::Field(field) if !self.is_constant(source) => Some(field),
            _ => None,
        });
        fields.collect()
    }

    fn is_constant(&self, operand: Operand) -> bool {
        !matches!(operand, Operand::Field(field) if !self.program.field(field).is_constant())
    }

    fn relate(&mut self, value: &Expr, bound: &Expr) {
        let bounds = match *bound {
            Expr::Int(literal, _) => BTreeSet::from([Operand::Literal(literal)]),
            _ => self.sources_of(bound),
        };
        for field in self.changing(value) {
            self.bounds
                .entry(field)
                .or_default()
                .extend(bounds.iter().filter(|it| **it != Operand::Field(field)));
        }
    }

    fn candidates(&self) -> Vec<Fact> {
        let mut facts = Vec::new();
        let mut constants = BTreeSet::new();
        for (&field, bounds) in &self.bounds {
            let is_signed =
                matches!(self.program.field(field).ty(), Some(Type::Int(ty)) if ty.signed);
            let is_index = self.indices.values().any(|indices| indices.contains(&field));
            for &bound in bounds {
                if bound == Operand::Literal(0) {
                    facts.extend(is_signed.then_some(Fact::AtMost(bound, Operand::Field(field))));
                    continue;
                }
                facts.extend(is_index.then_some(Fact::Index(field, bound)));
                facts.push(Fact::AtMost(Operand::Field(field), bound));
                constants.extend(self.is_constant(bound).then_some(bound));
            }
        }
        facts.extend(self.rings());
        if !self.indices.is_empty() {
            facts.extend(self.orderings(constants));
        }
        facts
    }

    fn rings(&self) -> Vec<Fact> {
        let mut facts = Vec::new();
        for indices in self.indices.values() {
            let pairs =
                indices.iter().flat_map(|&tail| indices.iter().map(move |&head| (tail, head)));
            for (tail, head) in pairs.filter(|(tail, head)| tail != head) {
                let moduli = self.bounds[&tail]
                    .iter()
                    .filter(|it| self.is_constant(**it) && **it != Operand::Literal(0));
                for &modulus in moduli {
                    for &count in self.bounds.keys().filter(|count| ![tail, head].contains(count)) {
                        facts.extend([0, 1, -1].map(|offset| Fact::Ring {
                            tail,
                            head,
                            count,
                            offset,
                            modulus,
                        }));
                    }
                }
            }
        }
        facts
    }

    /// How the bounds compare with each other: a `capacity` field with a length, say.
    fn orderings(&self, mut constants: BTreeSet<Operand>) -> Vec<Fact> {
        for node in &self.program.nodes {
            let Op::Build(values) = &node.op else { continue };
            for buffer in self.indices.keys() {
                match values[buffer.0] {
                    Some(Expr::Int(length, _)) => _ = constants.insert(Operand::Literal(length)),
                    Some(Expr::Const(length)) => _ = constants.insert(Operand::Const(length)),
                    _ => {}
                }
            }
        }
        let pairs =
            constants.iter().flat_map(|&a| constants.iter().map(move |&b| Fact::AtMost(a, b)));
        pairs
            .filter(|fact| fact.mentions(|_| true) && !matches!(fact, Fact::AtMost(a, b) if a == b))
            .collect()
    }
}
