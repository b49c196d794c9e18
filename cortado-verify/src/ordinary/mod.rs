//! Runs monitors beside the same source as a plain struct, with types, traits and macros that notice
//! when and in what order things happen. Results, panics, their lines and those events must agree.

mod grammar;
pub mod prelude;

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::slice;

use crate::jobs;
use crate::random::{Random, mix};
use crate::rustc::{self, Compiler, Executable, Target};
use grammar::Subject;

/// Monitors in one crate: one for each kind.
const BATCH: usize = grammar::KINDS.len();

#[derive(Default)]
pub struct Report {
    /// How many monitors have statements of each kind.
    pub kinds: BTreeMap<&'static str, usize>,
    /// Events that agreed.
    pub events: usize,
    pub failures: Vec<String>,
}

/// Checks `batches` monitors of each kind. Overflow checks are on in every other batch.
pub fn run(seed: u64, batches: u64) -> Report {
    let compiler = match Compiler::new(Target::Macro) {
        Ok(compiler) => compiler,
        Err(failure) => return Report { failures: vec![failure], ..Report::default() },
    };
    let outcomes = jobs::map(batches, |batch| {
        let random = &mut Random::new(mix(seed, batch));
        let subjects: Vec<Subject> = (0..BATCH).map(|kind| Subject::new(kind, random)).collect();
        let compile = |subjects| compile(&compiler, subjects, batch % 2 == 0);
        let together = compile(&subjects);
        let outcomes = subjects.iter().enumerate().map(|(case, subject)| {
            let outcome = match &together {
                Ok(executable) => executable.run(case, seed),
                Err(_) => compile(slice::from_ref(subject)).and_then(|alone| alone.run(0, seed)),
            };
            (
                subject.kinds.clone(),
                outcome.map_err(|how| format!("of {:?}:{}{how}", subject.kinds, subject.monitor())),
            )
        });
        outcomes.collect::<Vec<_>>()
    });
    let mut report = Report::default();
    for (mut kinds, outcome) in outcomes.into_iter().flatten() {
        kinds.sort_unstable();
        kinds.dedup();
        kinds.into_iter().for_each(|kind| *report.kinds.entry(kind).or_default() += 1);
        match outcome {
            Ok(events) => report.events += events.trim().parse().unwrap_or(0),
            Err(failure) => report.failures.push(failure),
        }
    }
    report
}

fn compile(
    compiler: &Compiler,
    subjects: &[Subject],
    overflow_checks: bool,
) -> Result<Executable, String> {
    let support = rustc::include(&["random", "ordinary/prelude"]);
    let mut source = format!("#![allow(warnings)] {support} {}", grammar::MACROS);
    let mut cases = String::new();
    for (index, subject) in subjects.iter().enumerate() {
        _ = writeln!(
            source,
            "mod plain{index} {{ {} }} mod monitor{index} {{ {} }}",
            subject.plain(),
            subject.monitor()
        );
        _ = write!(cases, "[plain{index}::script, monitor{index}::script],");
    }
    _ = writeln!(source, "fn main() -> std::process::ExitCode {{ prelude::main(&[{cases}]) }}");
    compiler.compile(&source, overflow_checks)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kinds
            .iter()
            .try_for_each(|(kind, count)| writeln!(f, "{count:>6} monitors with {kind}"))?;
        writeln!(f, "{} events agree with the plain struct", self.events)
    }
}
