//! Has rustc compile monitors, and runs them beside the same source as a plain struct. This is what
//! checks the lowering and the emitter, which the explorer takes on trust.

pub mod harness;
pub(crate) mod source;

use std::{fmt, slice};

use crate::generate::generate;
use crate::jobs;
use crate::monitor::Monitor;
use crate::random::mix;
use crate::rustc::{Compiler, Executable, Target};
use crate::shrink::shrink;
use source::Parts;

/// Monitors in one crate.
const BATCH: u64 = 10;

#[derive(Default)]
pub struct Report {
    pub monitors: usize,
    /// Sequential calls whose results agreed with the plain struct's.
    pub calls: usize,
    /// Concurrent runs whose results the plain struct allows.
    pub runs: usize,
    pub failures: Vec<String>,
}

enum Failure {
    /// Not even the plain struct compiles, which is the generator's fault.
    Invalid(String),
    DoesNotCompile(String),
    Differs(String),
}

struct Bench<'c> {
    compiler: &'c Compiler,
    seed: u64,
    overflow_checks: bool,
}

/// Checks the first `count` random monitors. Overflow checks are on in every other batch.
pub fn run(seed: u64, count: u64) -> Report {
    with_compiler(count.div_ceil(BATCH), |compiler, batch| {
        let numbers = batch * BATCH..count.min((batch + 1) * BATCH);
        let monitors: Vec<Monitor> = numbers.map(|it| generate(mix(seed, it)).monitor).collect();
        Bench { compiler, seed, overflow_checks: batch % 2 == 0 }.batch(&monitors)
    })
}

/// Checks the monitors that have these sources, with overflow checks and without.
pub fn run_on(sources: &[&str], seed: u64) -> Report {
    with_compiler(2, |compiler, batch| {
        let monitors: Vec<Monitor> = sources.iter().map(|it| Monitor::parse(it)).collect();
        Bench { compiler, seed, overflow_checks: batch == 0 }.batch(&monitors)
    })
}

fn with_compiler(batches: u64, batch: impl Fn(&Compiler, u64) -> Report + Sync) -> Report {
    let compiler = match Compiler::new(Target::Macro) {
        Ok(compiler) => compiler,
        Err(failure) => return Report { failures: vec![failure], ..Report::default() },
    };
    let mut total = Report::default();
    for report in jobs::map(batches, |number| batch(&compiler, number)) {
        total.monitors += report.monitors;
        total.calls += report.calls;
        total.runs += report.runs;
        total.failures.extend(report.failures);
    }
    total
}

impl Bench<'_> {
    fn compile(&self, monitors: &[Monitor], parts: Parts) -> Result<Executable, String> {
        self.compiler.compile(&source::batch(monitors, parts), self.overflow_checks)
    }

    fn batch(&self, monitors: &[Monitor]) -> Report {
        let together = self.compile(monitors, Parts::All);
        let mut report = Report { monitors: monitors.len(), ..Report::default() };
        for (case, monitor) in monitors.iter().enumerate() {
            let outcome = match &together {
                Ok(executable) => executable.run(case, self.seed).map_err(Failure::Differs),
                Err(_) => self.alone(monitor),
            };
            match outcome {
                Ok(counts) => {
                    let mut counts = counts.split_whitespace().flat_map(str::parse::<usize>);
                    report.calls += counts.next().unwrap_or(0);
                    report.runs += counts.next().unwrap_or(0);
                }
                Err(failure) => report.failures.push(self.explain(monitor, failure)),
            }
        }
        report
    }

    fn alone(&self, monitor: &Monitor) -> Result<String, Failure> {
        let monitors = slice::from_ref(monitor);
        let executable = self.compile(monitors, Parts::All).map_err(|errors| {
            self.compile(monitors, Parts::Plain)
                .map_or_else(Failure::Invalid, |_| Failure::DoesNotCompile(errors))
        })?;
        executable.run(0, self.seed).map_err(Failure::Differs)
    }

    fn explain(&self, monitor: &Monitor, mut failure: Failure) -> String {
        let monitor = shrink(monitor.clone(), |candidate| {
            // With no operation to call, the harness itself would fail.
            if matches!(failure, Failure::Invalid(_)) || source::operations(candidate).count() == 0
            {
                return false;
            }
            let found = self.alone(candidate).err();
            let alike =
                found.filter(|it| std::mem::discriminant(it) == std::mem::discriminant(&failure));
            alike.map(|it| failure = it).is_some()
        });
        let (what, details) = match failure {
            Failure::Invalid(errors) => ("is not valid Rust", errors),
            Failure::DoesNotCompile(errors) => ("does not compile", errors),
            Failure::Differs(how) => ("differs from the plain struct", how),
        };
        format!("this {what} (overflow checks: {}):\n{monitor}{details}", self.overflow_checks)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { monitors, calls, runs, .. } = self;
        writeln!(f, "{monitors} monitors, each under two `locking` options")?;
        writeln!(
            f,
            "{calls} sequential calls and {runs} concurrent runs agree with the plain struct"
        )
    }
}
