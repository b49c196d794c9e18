//! Why two operations exclude each other.

use std::collections::BTreeSet;

use super::counted;
use crate::check::{self, Conflict, ConflictKind};
use crate::ir::{FieldId, NodeId, Op, Program, Region, RegionId};
use crate::logic::{Doubt, Prover};
use crate::options::Locking;
use crate::plan::Plan;

/// The most pairs of operations that are explained.
const MAX_PAIRS: usize = 120;

/// The most statements of one region that are blamed.
const MAX_NAMED: usize = 3;

/// `unfinished` are the fields for which a budget ran out.
pub fn shared_locks(
    prover: &mut Prover<'_>,
    plan: &Plan,
    unfinished: &BTreeSet<FieldId>,
) -> Vec<String> {
    let program = prover.program;
    let regions =
        Vec::from_iter((0..program.operations.len()).map(|it| Region::of_operation(program, it)));
    let mut lines = Vec::new();
    let mut pairs = 0;
    for (a, b) in (0..regions.len()).flat_map(|a| (a..regions.len()).map(move |b| (a, b))) {
        let sharing = regions[a].iter().flat_map(|&x| regions[b].iter().map(move |&y| (x, y)));
        let sharing: Vec<_> = sharing.filter(|&(x, y)| plan.excludes(x, y)).collect();
        pairs += usize::from(!sharing.is_empty());
        if !sharing.is_empty() && pairs <= MAX_PAIRS {
            let (cause, statements) = explain(prover, plan, unfinished, &sharing);
            lines.push(format!(
                "{} and {}: {cause}",
                program.operations[a].name, program.operations[b].name
            ));
            lines.extend(statements);
        }
    }
    if pairs > MAX_PAIRS {
        lines.push(format!("… and {}", counted(pairs - MAX_PAIRS, "more pair")));
    }
    lines
}

/// Why some of these pairs of regions exclude each other, and the statements to blame.
fn explain(
    prover: &mut Prover<'_>,
    plan: &Plan,
    unfinished: &BTreeSet<FieldId>,
    sharing: &[(RegionId, RegionId)],
) -> (String, Vec<String>) {
    let program = prover.program;
    prover.doubt = None;
    let conflict =
        sharing.iter().take(8).find_map(|&(a, b)| check::why_exclusive(prover, plan, a, b));
    let Some(conflict) = conflict else {
        let is_unfinished = |id| unfinished.iter().any(|&field| prover.region(id).uses(field));
        let cause = match program.options.locking {
            Locking::Single => "no conflict; `locking = \"single\"` asks for one lock",
            _ if program.is_whole => "no conflict; a macro can reach any field",
            _ if is_unfinished(sharing[0].0) => "no conflict; a budget was spent",
            _ => "no conflict of their own; another lock would cost more than it gains",
        };
        return (cause.to_owned(), Vec::new());
    };
    let line = |node: NodeId| {
        format!("  in {}: {}", program.statement(node).method, program.statement(node).text)
    };
    let (cause, advice) = cause(prover, conflict);
    let mut lines = Vec::from(conflict.between.map(|(_, node)| line(node)));
    match advice {
        Advice::None => {}
        Advice::Blame(culprits) => {
            let named = culprits.into_iter().map(|(node, why)| format!("{}  <- {why}", line(node)));
            lines.extend(BTreeSet::from_iter(named));
        }
        Advice::Share => lines.push(
            "  mark the field `#[shared]` if it is `Sync` and nothing changes it through `&`"
                .to_owned(),
        ),
    }
    (format!("{cause}, on {}", program.field(conflict.field).name), lines)
}

enum Advice {
    None,
    /// What is to be said of the statements of these nodes.
    Blame(Vec<(NodeId, &'static str)>),
    Share,
}

fn cause(prover: &Prover<'_>, conflict: Conflict) -> (&'static str, Advice) {
    const REAL: &str = "a real conflict";
    const UNMODELLED: &str = "code that could not be modelled";
    let (program, field) = (prover.program, conflict.field);
    let (about, regions) =
        (program.field(field), conflict.between.map(|(id, _)| prover.region(id)));
    if regions.iter().all(|it| it.ops(program).all(|(_, op)| op.written_field() != Some(field))) {
        return match about.plain_data {
            false => ("two reads of a type that is not known to be `Sync`", Advice::Share),
            true => (
                "two reads, one in a method that has `&mut` to the field for a write elsewhere",
                Advice::None,
            ),
        };
    }
    let both = |rises: bool| regions.iter().all(|it| it.steps(program, field, rises));
    if about.flow.is_some() && (both(true) || both(false)) {
        return (REAL, Advice::None);
    }
    // Unseen code matters only on a field that two regions could otherwise have shared.
    let could_share = about.is_buffer() || about.may_be_atomic();
    let is_touch = |&(_, node): &(RegionId, NodeId)| matches!(program.node(node).op, Op::Touch(..));
    let is_to_blame = |at: &&(RegionId, NodeId)| {
        could_share
            || about.flow.is_some() && is_touch(at)
            || conflict.kind == ConflictKind::UnseenEffects
    };
    let blamed = conflict.between.iter().filter(is_to_blame);
    let unseen =
        Vec::from_iter(blamed.flat_map(|&(id, _)| unseen_code(program, prover.region(id))));
    let some = |rises: bool| regions.iter().any(|it| it.steps(program, field, rises));
    match prover.doubt {
        _ if !unseen.is_empty() => (UNMODELLED, Advice::Blame(unseen)),
        _ if could_share && about.flow.is_none() && conflict.between.iter().any(is_touch) => {
            (UNMODELLED, Advice::None)
        }
        Some(Doubt::Budget) => ("a spent budget", Advice::None),
        Some(Doubt::NoSolver) => ("no proof without `z3`", Advice::None),
        None if about.flow.is_some() && some(true) && some(false) => {
            ("a queue whose ends are not apart", Advice::Blame(ties(program, regions, field)))
        }
        None => (REAL, Advice::None),
    }
}

fn unseen_code(program: &Program, region: &Region) -> Vec<(NodeId, &'static str)> {
    // `unlocked!` could not hold a statement that writes.
    let writes = |node: NodeId| {
        region.ops(program).any(|(other, op)| {
            op.written_field().is_some()
                && program.node(other).statement == program.node(node).statement
        })
    };
    let mut nodes = Vec::from_iter(region.ops(program).filter(|(_, op)| op.is_unseen()));
    // A call comes before a drop that it only gives rise to.
    nodes.sort_by_key(|(_, op)| **op != Op::Foreign);
    nodes.dedup_by_key(|(node, _)| program.node(*node).statement);
    let is_call = |op: &Op| *op == Op::Foreign;
    if nodes.iter().any(|(_, op)| is_call(op)) {
        nodes.retain(|&(node, op)| is_call(op) || !writes(node));
    }
    let advice = |node: NodeId| match writes(node) {
        false => {
            "Cortado cannot see what this does; put it in `unlocked!` if it need not be part of \
             the region"
        }
        true => {
            "Cortado cannot see what a part of this does; work that out in `unlocked!`, or leave \
             it to the caller"
        }
    };
    nodes.into_iter().take(MAX_NAMED).map(|(node, _)| (node, advice(node))).collect()
}

/// What else a region that pushes and one that pops have in common.
fn ties(program: &Program, regions: [&Region; 2], queue: FieldId) -> Vec<(NodeId, &'static str)> {
    let of = |own: &Region, other: &Region| {
        let tie = |op: &Op| match (op, op.written_field()) {
            (Op::Touch(field, _), _) if *field == queue => Some("this needs both ends"),
            (_, Some(field)) if field == queue => None,
            (_, Some(field)) if other.uses(field) => Some("the other end uses what this writes"),
            (_, Some(_)) if program.loads(op).contains(&queue) => {
                Some("this needs the exact length")
            }
            _ => None,
        };
        let ties = own.ops(program).filter_map(|(node, op)| Some((node, tie(op)?)));
        Vec::from_iter(ties.take(MAX_NAMED))
    };
    [of(regions[0], regions[1]), of(regions[1], regions[0])].concat()
}
