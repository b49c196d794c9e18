//! The report that `Protocol`'s `Display` prints.

use std::collections::BTreeSet;

use super::{Labels, causes, counted, statements};
use crate::ir::{FieldId, FieldKind, Program, Region, RegionId, WaitKind};
use crate::logic::Prover;
use crate::plan::{Cut, Fact, Operand, Plan, Storage, Wake};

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
    let shared = causes::shared_locks(report.prover, plan, unfinished);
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

impl Report<'_, '_> {
    fn heading(&mut self) {
        let program = self.prover.program;
        let (locks, atomics) = (
            counted(self.plan.locks, "lock"),
            counted(self.plan.atomic_scalars(program).count(), "atomic field"),
        );
        self.lines.push(format!("{}: {locks}, {atomics}", program.name));
        if !cfg!(feature = "z3") {
            self.lines.push(
                "Built without the `z3` feature: nothing was proved by SMT, so the protocol may \
                 be coarser."
                    .to_owned(),
            );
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
        let common = self.plan.guarding(program, regions, id);
        let representation = match self.plan.storage[id.0] {
            Storage::Split { raising, lowering } if program.field(id).flow.is_some() => {
                format!(
                    "a queue with two ends: pushed to under {}, popped under {}",
                    locks[raising], locks[lowering]
                )
            }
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
                let writers = self.plan.locks_of(program, regions, id);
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
            let mut manner = self.labels.holds(plan, plan.first_locks());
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
                _ if self.prover.region(id).wait_kind(program) == Some(WaitKind::Cancels) => {
                    lines.push(format!("  if cancelled, holding {manner}"))
                }
                Some(line) => lines.push(format!(
                    "  in its turn in {}, holding {manner}",
                    self.labels.lines[line]
                )),
                None => lines.push(format!("  holding {manner}")),
            }
            match plan.cuts.is_empty() {
                true => lines.extend(statements.iter().map(|statement| format!("    {statement}"))),
                false => lines.extend(self.sections(id)),
            }
            lines.extend(plan.signals.iter().map(|(&queue, &wake)| self.signal(id, queue, wake)));
        }
        lines
    }

    /// The statements of a region that has cuts, each under the last change of locks before it.
    fn sections(&self, id: RegionId) -> Vec<String> {
        let (program, region, plan) =
            (self.prover.program, self.prover.region(id), self.plan.region(id));
        let mut lines = Vec::new();
        for section in &region.sections {
            if let Some(Cut { takes, releases }) = plan.cut(section) {
                let taking = (!takes.is_empty())
                    .then(|| format!("taking {}", self.labels.holds(plan, takes.clone())));
                let releasing = (!releases.is_empty()).then(|| {
                    format!(
                        "releasing {}",
                        self.labels.lock_list(&Vec::from_iter(releases.clone()))
                    )
                });
                lines.push(format!(
                    "   {}",
                    Vec::from_iter(taking.into_iter().chain(releasing)).join(", ")
                ));
            }
            let own = statements(program, section.nodes.iter().copied());
            lines.extend(own.iter().map(|statement| format!("    {statement}")));
        }
        lines.dedup();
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
