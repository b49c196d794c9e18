//! The report that `Protocol`'s `Display` prints.

use std::collections::BTreeSet;

use super::{Labels, statements};
use crate::check::{self, ConflictKind};
use crate::ir::{FieldId, FieldKind, Op, Program, Region, RegionId, WaitKind};
use crate::logic::{Doubt, Prover};
use crate::options::Locking;
use crate::plan::{Fact, Operand, Plan, Storage, Wake};

/// The most pairs of operations whose shared lock is explained.
const MAX_PAIRS: usize = 120;

/// `unfinished` are the fields for which a budget ran out.
pub fn text(
    prover: &mut Prover<'_>,
    plan: &Plan,
    labels: &Labels,
    unfinished: &BTreeSet<FieldId>,
) -> String {
    let program = prover.program;
    let mut report = Report { prover, plan, labels, unfinished, lines: Vec::new() };
    report.heading();
    report.section("Fields", program.field_ids().map(|field| report.field(field)).collect());
    report.section("Invariant", plan.invariant.facts.iter().map(|&it| fact(program, it)).collect());
    report.section(
        "Operations",
        (0..program.operations.len()).flat_map(|index| report.operation(index)).collect(),
    );
    let shared = report.shared_locks();
    report.section("Shared locks", shared);
    report.lines.iter().map(|line| line.replace(char::is_control, " ") + "\n").collect()
}

struct Report<'a, 'p> {
    prover: &'a mut Prover<'p>,
    plan: &'a Plan,
    labels: &'a Labels,
    unfinished: &'a BTreeSet<FieldId>,
    lines: Vec<String>,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Report<'_, '_> {
    fn heading(&mut self) {
        let program = self.prover.program;
        let (locks, atomics) = (
            counted(self.plan.locks, "lock"),
            counted(self.plan.atomic_fields().count(), "atomic field"),
        );
        self.lines.push(format!("{}: {locks}, {atomics}", program.name));
        if !cfg!(feature = "z3") {
            self.lines.push("Built without the `z3` feature: nothing was proved by SMT, so the protocol may be coarser.".to_owned());
        }
        if program.is_whole {
            self.lines.push(
                "A macro is given `self`, and can reach any field, so there is one lock."
                    .to_owned(),
            );
        }
        if !self.unfinished.is_empty() {
            let fields: Vec<&str> =
                self.unfinished.iter().map(|&field| &*program.field(field).name).collect();
            self.lines.push(format!(
                "A budget was spent, so the protocol may be coarser for: {}.",
                fields.join(", ")
            ));
        }
    }

    fn section(&mut self, title: &str, lines: Vec<String>) {
        if !lines.is_empty() {
            self.lines.extend([String::new(), title.to_owned()]);
            self.lines.extend(lines.iter().map(|line| format!("  {line}")));
        }
    }

    fn field(&self, id: FieldId) -> String {
        let (program, regions, locks) =
            (self.prover.program, self.prover.regions, &self.labels.locks);
        let common = self.plan.common_locks(regions, |region| region.uses(id));
        let representation = match self.plan.storage[id.0] {
            Storage::Split { raising, lowering } => {
                format!(
                    "atomic, split: raised under {}, lowered under {}",
                    locks[raising], locks[lowering]
                )
            }
            Storage::Atomic { word, .. } => {
                let packed = self
                    .plan
                    .atomic_fields()
                    .filter(|&other| other != id && self.plan.word_of(other) == Some(word));
                packed.fold("atomic".to_owned(), |text, other| {
                    format!("{text}, packed with {}", program.field(other).name)
                })
            }
            Storage::Plain if !regions.iter().any(|region| region.uses(id)) => {
                "never changes; no lock".to_owned()
            }
            Storage::Plain if let Some(ring) = self.plan.ring_of(id) => {
                format!(
                    "a ring, divided between its two ends by {}",
                    program.field(ring.counter).name
                )
            }
            Storage::Plain if !common.is_empty() => {
                format!("under {}", self.labels.lock_list(&common))
            }
            Storage::Plain => {
                let writers = self.plan.common_locks(regions, |region| region.writes(id));
                match writers.len() {
                    0 | 1 => "under the locks of the regions that use it".to_owned(),
                    _ => format!(
                        "written under {}, read under any of them",
                        self.labels.lock_list(&writers)
                    ),
                }
            }
        };
        let width = program.fields.iter().map(|field| field.name.len()).max().unwrap_or(0);
        format!("{:width$}  {representation}", program.field(id).name)
    }

    fn operation(&self, index: usize) -> Vec<String> {
        let program = self.prover.program;
        let mut lines = vec![program.operations[index].name.clone()];
        for id in Region::of_operation(program, index) {
            let plan = self.plan.region(id);
            let statements = statements(program, self.prover.region(id).nodes.iter().copied());
            if statements.is_empty() && plan.locks.is_empty() {
                continue;
            }
            let mut manner = self.labels.lock_list(&plan.locks);
            match &plan.transaction {
                Some(script) if script.is_empty() => manner.push_str(", as one load"),
                Some(_) => manner.push_str(", as one compare-and-swap"),
                None => {}
            }
            for &field in &plan.buffered {
                manner.push_str(&format!(", publishing {} at the end", program.field(field).name));
            }
            match self.prover.region(id).wait().and_then(|wait| program.waits[wait.0].line) {
                _ if self.prover.region(id).wait_kind(program) == Some(WaitKind::StepsOut) => {
                    lines.push("  outside the monitor".to_owned())
                }
                Some(line) => lines.push(format!(
                    "  in its turn in {}, holding {manner}",
                    self.labels.lines[line]
                )),
                None => lines.push(format!("  holding {manner}")),
            }
            lines.extend(statements.iter().map(|statement| format!("    {statement}")));
            lines.extend(plan.signals.iter().map(|(&queue, &wake)| self.signal(id, queue, wake)));
        }
        lines
    }

    fn signal(&self, id: RegionId, index: usize, wake: Wake) -> String {
        let queue = &self.plan.queues[index];
        let is_tested = self.plan.region(id).tested.contains(&index);
        let whom = if wake == Wake::One && (is_tested || !queue.is_keyed()) {
            "one waiter"
        } else {
            "all waiters"
        };
        let condition = match (is_tested, queue.is_keyed()) {
            (false, _) => "",
            (true, false) => ", if that holds",
            (true, _) => ", for whose own values that holds",
        };
        format!(
            "    -> wakes {whom} on `{}`{condition}",
            self.prover.program.waits[queue.waits[0].0].guard
        )
    }

    fn shared_locks(&mut self) -> Vec<String> {
        let program = self.prover.program;
        let regions: Vec<_> = (0..program.operations.len())
            .map(|index| Region::of_operation(program, index))
            .collect();
        let mut lines = Vec::new();
        let mut pairs = 0;
        for (a, b) in (0..regions.len()).flat_map(|a| (a..regions.len()).map(move |b| (a, b))) {
            let sharing = regions[a].iter().flat_map(|&x| regions[b].iter().map(move |&y| (x, y)));
            let sharing: Vec<_> = sharing.filter(|&(x, y)| self.plan.share_a_lock(x, y)).collect();
            pairs += usize::from(!sharing.is_empty());
            if !sharing.is_empty() && pairs <= MAX_PAIRS {
                let (cause, statements) = self.explain(&sharing);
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

    /// Why some of these pairs of regions share a lock, and the two statements to blame.
    fn explain(&mut self, sharing: &[(RegionId, RegionId)]) -> (String, Vec<String>) {
        let program = self.prover.program;
        self.prover.doubt = None;
        let conflict = sharing
            .iter()
            .take(8)
            .find_map(|&(a, b)| check::why_exclusive(self.prover, self.plan, a, b));
        let Some(conflict) = conflict else {
            let is_unfinished =
                |id| self.unfinished.iter().any(|&field| self.prover.region(id).uses(field));
            let cause = match program.options.locking {
                Locking::Single => "no conflict; `locking = \"single\"` asks for one lock",
                _ if program.is_whole => "no conflict; a macro can reach any field",
                _ if is_unfinished(sharing[0].0) => "no conflict; a budget was spent",
                _ => "no conflict of their own; another lock would cost more than it gains",
            };
            return (cause.to_owned(), Vec::new());
        };
        let about = program.field(conflict.field);
        // Unseen code matters only on a field that two regions could otherwise have shared.
        let could_share = about.is_buffer() || about.may_be_atomic();
        let is_unmodelled = conflict.between.iter().any(|&(id, node)| {
            let (is_foreign, is_touch) =
                (self.prover.region(id).foreign, matches!(program.node(node).op, Op::Touch(..)));
            could_share && (is_foreign || is_touch) || is_foreign && is_touch
        });
        let cause = match self.prover.doubt {
            _ if is_unmodelled || conflict.kind == ConflictKind::UnseenEffects => {
                "code that could not be modelled"
            }
            Some(Doubt::Budget) => "a spent budget",
            Some(Doubt::NoSolver) => "no proof without `z3`",
            None => "a real conflict",
        };
        let statements = conflict.between.map(|(_, node)| {
            let statement = program.statement(node);
            format!("  in {}: {}", statement.method, statement.text)
        });
        (format!("{cause}, on {}", about.name), statements.into())
    }
}

fn fact(program: &Program, fact: Fact) -> String {
    let operand = |operand: Operand| match operand {
        Operand::Field(id) => match program.field(id) {
            field if matches!(field.kind, FieldKind::Scalar { .. }) => field.name.clone(),
            field => format!("{}.len()", field.name),
        },
        Operand::Const(id) => program.constants[id.0].name.clone(),
        Operand::Literal(value) => value.to_string(),
    };
    let names: Vec<String> = fact.operands().into_iter().map(operand).collect();
    match fact {
        Fact::AtMost(..) => format!("{} <= {}", names[0], names[1]),
        Fact::Index(..) => format!("{0} < {1} || {0} == 0", names[0], names[1]),
        Fact::Ring { offset, .. } => {
            let offset = match offset {
                0 => String::new(),
                _ => format!(" {} {}", if offset < 0 { '-' } else { '+' }, offset.abs()),
            };
            format!("{} == ({} + {}{offset}) % {}", names[0], names[1], names[2], names[3])
        }
    }
}
