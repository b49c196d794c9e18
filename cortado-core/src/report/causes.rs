//! Why two operations exclude each other.

use std::collections::BTreeSet;

use super::counted;
use crate::check::{self, Conflict, ConflictKind};
use crate::ir::{FieldId, NodeId, Op, Region, RegionId};
use crate::logic::{Doubt, Prover};
use crate::options::Locking;
use crate::plan::Plan;

/// The most pairs of operations that are explained.
const MAX_PAIRS: usize = 120;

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
        Advice::Unlock(nodes) => {
            let named: BTreeSet<String> = nodes.into_iter().map(line).collect();
            let advice = "Cortado cannot see what this does; put it in `unlocked!` if it need not \
                          be part of the region";
            lines.extend(named.into_iter().map(|line| format!("{line}  <- {advice}")));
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
    /// The statements of these nodes run unseen code.
    Unlock(Vec<NodeId>),
    Share,
}

fn cause(prover: &Prover<'_>, conflict: Conflict) -> (&'static str, Advice) {
    const UNMODELLED: &str = "code that could not be modelled";
    const MAX_NAMED: usize = 3;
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
    // Unseen code matters only on a field that two regions could otherwise have shared.
    let could_share = about.is_buffer() || about.may_be_atomic();
    let is_touch = |&(_, node): &(RegionId, NodeId)| matches!(program.node(node).op, Op::Touch(..));
    let is_to_blame = |at: &&(RegionId, NodeId)| {
        could_share
            || about.flow.is_some() && is_touch(at)
            || conflict.kind == ConflictKind::UnseenEffects
    };
    let unseen = conflict.between.iter().filter(is_to_blame).flat_map(|&(id, _)| {
        let ops = || prover.region(id).ops(program);
        // `unlocked!` could not hold a statement that writes.
        let writes = |node: NodeId| {
            ops().any(|(other, op)| {
                op.written_field().is_some()
                    && program.node(other).statement == program.node(node).statement
            })
        };
        let mut nodes = Vec::from_iter(ops().filter(|&(node, op)| op.is_unseen() && !writes(node)));
        // A call comes before a drop that it only gives rise to.
        nodes.sort_by_key(|(_, op)| **op != Op::Foreign);
        nodes.dedup_by_key(|(node, _)| program.node(*node).statement);
        nodes.into_iter().take(MAX_NAMED).map(|(node, _)| node)
    });
    let unseen: Vec<NodeId> = unseen.collect();
    match prover.doubt {
        _ if !unseen.is_empty() => (UNMODELLED, Advice::Unlock(unseen)),
        _ if could_share && about.flow.is_none() && conflict.between.iter().any(is_touch) => {
            (UNMODELLED, Advice::None)
        }
        Some(Doubt::Budget) => ("a spent budget", Advice::None),
        Some(Doubt::NoSolver) => ("no proof without `z3`", Advice::None),
        None => ("a real conflict", Advice::None),
    }
}
