//! Infers the monitor invariant: proposes facts from the code, and keeps those that are inductive.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{BinaryOp, Expr, FieldId, NodeId, Op, Program, Type};
use crate::logic::{Fact, Invariant, LoopFact, Operand, Place, Prover};

const MAX_CANDIDATES: usize = 200;
const MAX_LOOP_CANDIDATES: usize = 100;

/// Leaves the prover assuming the invariant that was found.
pub fn infer(prover: &mut Prover<'_>) {
    let mut facts = Clues::gather(prover.program).candidates();
    let program = prover.program;
    let is_untestable =
        |it: &Operand| matches!(it, Operand::Const(id) if !program.constants[id.0].is_portable);
    facts.retain(|fact| !fact.operands().iter().any(is_untestable));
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
    let (carried, limits) = loop_variables(program, body, changed);
    let (flags, integers): (Vec<Place>, Vec<Place>) =
        carried.into_iter().partition(|it| it.ty(program) == Type::Bool);
    let moduli = facts.iter().filter_map(|fact| match *fact {
        Fact::Index(_, modulus) => Some(modulus),
        _ => None,
    });
    let moduli: BTreeSet<Operand> = moduli.collect();
    candidates.extend(
        integers.iter().flat_map(|&it| [true, false].map(|rises| LoopFact::Monotone(it, rises))),
    );
    for &counter in integers.iter().filter(|it| matches!(it, Place::Var(_))) {
        candidates.extend(limits.iter().map(|&limit| LoopFact::AtMost(counter, limit)));
        candidates.extend(moduli.iter().map(|&modulus| LoopFact::Index(counter, modulus)));
        candidates.extend(flags.iter().map(|&flag| LoopFact::SetLater(flag, counter)));
        for &other in integers.iter().filter(|&&other| other != counter) {
            candidates.extend([1, -1].map(|factor| LoopFact::Conserved(other, factor, counter)));
            candidates
                .extend(moduli.iter().map(|&modulus| LoopFact::InStep(other, counter, modulus)));
        }
    }
    candidates.truncate(MAX_LOOP_CANDIDATES);
    candidates
}

/// What a loop carries from one round to the next, and the integers that it reads and does not change.
fn loop_variables(
    program: &Program,
    body: &BTreeSet<NodeId>,
    changed: &BTreeSet<Place>,
) -> (BTreeSet<Place>, BTreeSet<Place>) {
    let before = &program.nodes[..body.first().map_or(0, |head| head.0)];
    let is_set_before =
        |var| before.iter().any(|node| matches!(node.op, Op::Assign(set, _) if set == var));
    let carried = changed
        .iter()
        .copied()
        .filter(|place| !matches!(*place, Place::Var(var) if !is_set_before(var)));
    let mut limits = BTreeSet::new();
    for expr in body.iter().flat_map(|&id| program.node(id).op.exprs()) {
        expr.walk(&mut |expr| match *expr {
            Expr::Var(var) => _ = limits.insert(Place::Var(var)),
            Expr::Field(field) => _ = limits.insert(Place::Field(field)),
            _ => {}
        });
    }
    limits.retain(|limit| !changed.contains(limit) && limit.ty(program) != Type::Bool);
    (carried.collect(), limits)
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
