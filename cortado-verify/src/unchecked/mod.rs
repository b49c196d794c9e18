//! Compiles monitors from sabotaged plans and sabotaged IR, with the checker off, and runs them under
//! ThreadSanitizer and loom. Each may fail to compile, panic, hang or give a wrong value. None may race.

mod lies;

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::{fmt, slice};

use cortado_core::ir::Program;
use cortado_core::pipeline::{self, Protocol};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::compiled::source::{arguments, operations};
use crate::generate::{Generated, generate};
use crate::jobs;
use crate::random::{Random, mix};
use crate::rustc::{self, Compiler, Executable, Target};
use crate::sabotage::{Kind, victims};
use lies::Lie;

/// Monitors in one crate, and the seeds with which each is run.
const BATCH: usize = 8;
const RUNS: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Sabotage {
    Plan(Kind),
    DropAllLocks,
    Ir(Lie),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    DoesNotCompile,
    /// The runtime stopped it, by a panic.
    Refused,
    /// Random calls often do, sabotaged or not.
    Hangs,
    Ends,
}

#[derive(Default)]
pub struct Report {
    /// How often each detector saw each outcome.
    pub outcomes: BTreeMap<(&'static str, Outcome), usize>,
    pub failures: Vec<String>,
}

struct Case {
    description: String,
    /// The items of a module with a function `construct`.
    source: String,
}

/// Sabotages a chosen monitor in each way, and `count` random ones in one way each.
pub fn run(seed: u64, count: u64) -> Report {
    let all: Vec<Sabotage> = Kind::ALL
        .map(Sabotage::Plan)
        .into_iter()
        .chain([Sabotage::DropAllLocks])
        .chain(Lie::ALL.map(Sabotage::Ir))
        .collect();
    let cases = jobs::map(all.len() as u64 + count, |number| {
        let random = &mut Random::new(mix(seed, number));
        match all.get(number as usize) {
            Some(&how @ Sabotage::Plan(kind)) => case(&victims::victim(kind), how, random),
            Some(&how @ Sabotage::Ir(Lie::PassForParent)) => {
                case(&victims::overfull_ring(), how, random)
            }
            Some(&how) => case(&victims::victim(Kind::DropLock), how, random),
            None => {
                let subject = generate(random.word());
                (0..8).find_map(|_| case(&subject, random.pick(&all), random))
            }
        }
    });
    let cases: Vec<Case> = cases.into_iter().flatten().collect();
    let mut report = Report::default();
    for (name, target) in [("ThreadSanitizer", Target::Sanitizer), ("loom", Target::Loom)] {
        match Compiler::new(target).and_then(|compiler| detect(&compiler, &cases, seed)) {
            Ok(outcomes) => outcomes.into_iter().for_each(|outcome| match outcome {
                Ok(outcome) => *report.outcomes.entry((name, outcome)).or_default() += 1,
                Err(failure) => report.failures.push(format!("under {name}, {failure}")),
            }),
            Err(failure) => report.failures.push(format!("{name}: {failure}")),
        }
    }
    report
}

/// `None` if the sabotage changes nothing, or leaves nothing that the emitter can write out.
fn case(subject: &Generated, how: Sabotage, random: &mut Random) -> Option<Case> {
    let mut monitor = subject.monitor.clone();
    monitor.arguments.extend(quote!(crate = ::cortado_runtime));
    let parent = subject.parent.as_ref().and_then(|parent| parent.source().program().ok());
    let (source, choice) = (monitor.source(), random.word() as usize);
    let tamper = |program: &mut Program, protocol: &mut Protocol| match how {
        Sabotage::Plan(kind) => {
            let parent = parent.as_ref().and_then(|parent| pipeline::synthesize(parent).ok());
            let plans = kind.apply(&protocol.plan, parent.as_ref().map(|it| &it.plan));
            if !plans.is_empty() {
                protocol.plan = plans[choice % plans.len()].clone();
                protocol.labels.locks =
                    (0..protocol.plan.locks).map(|lock| format!("lock_{lock}")).collect();
            }
        }
        Sabotage::DropAllLocks => {
            protocol.plan.regions.iter_mut().for_each(|region| region.locks.clear())
        }
        Sabotage::Ir(lie) => {
            lie.tell(program, parent.as_ref(), choice);
            *protocol = pipeline::synthesize(program).unwrap_or_else(|_| protocol.clone());
        }
    };
    let expansion =
        panic::catch_unwind(AssertUnwindSafe(|| source.expand_unchecked(tamper))).ok()?.ok()?;
    if expansion.to_string() == source.expand_unchecked(|_, _| {}).ok()?.to_string() {
        return None;
    }
    let (name, context) = (&monitor.item.ident, &monitor.context);
    let parameters: Vec<_> = monitor.item.generics.type_params().map(|it| &it.ident).collect();
    let initial = monitor.methods().find(|it| it.sig.ident == "new").map(arguments);
    let calls: Vec<TokenStream> = operations(&monitor)
        .enumerate()
        .map(|(index, method)| {
            let (name, arguments) = (&method.sig.ident, arguments(method));
            match method.sig.asyncness {
                Some(_) => quote! {
                    #index => _ = crate::executor::block_on(
                        monitor.#name(#arguments),
                        crate::harness::thread::yield_now,
                    ),
                },
                None => quote!(#index => _ = monitor.#name(#arguments),),
            }
        })
        .collect();
    let count = calls.len();
    let source = quote! {
        use crate::arguments::Argument;
        #(type #parameters = u64;)*
        #(#context)*
        #expansion
        pub fn construct(random: &mut crate::random::Random) -> crate::harness::Caller {
            let monitor = #name::<#(#parameters),*>::new(#initial);
            std::sync::Arc::new(move |random| match random.below(#count) { #(#calls)* _ => {} })
        }
    };
    Some(Case { description: format!("{how:?} of:\n{monitor}"), source: source.to_string() })
}

fn compile(compiler: &Compiler, cases: &[Case]) -> Result<Executable, String> {
    let support = rustc::include(&["random", "arguments", "executor", "unchecked/harness"]);
    let names: Vec<_> = (0..cases.len()).map(|index| format_ident!("case_{index}")).collect();
    let sources = cases
        .iter()
        .map(|case| case.source.parse::<TokenStream>().expect("it was printed from tokens"));
    let program = quote! {
        #![allow(warnings, arithmetic_overflow, unconditional_panic)]
        #support
        #(#[forbid(unsafe_code)] mod #names { #sources })*
        fn main() { harness::main(&[#(#names::construct,)* harness::control]) }
    };
    compiler.compile(&program.to_string(), true)
}

/// Fails if the detector misses a planted race, since its silence would then mean nothing.
fn detect(
    compiler: &Compiler,
    cases: &[Case],
    seed: u64,
) -> Result<Vec<Result<Outcome, String>>, String> {
    if !compile(compiler, &[])?.run(0, seed).is_err_and(|report| report.contains("data race")) {
        return Err("the planted race went unnoticed".to_owned());
    }
    let batches: Vec<&[Case]> = cases.chunks(BATCH).collect();
    let outcomes = jobs::map(batches.len() as u64, |number| {
        let batch = batches[number as usize];
        let together = compile(compiler, batch);
        let outcomes = batch.iter().enumerate().map(|(index, case)| {
            let outcome = match &together {
                Ok(executable) => outcome(executable, index, seed),
                Err(_) => compile(compiler, slice::from_ref(case))
                    .map_or(Ok(Outcome::DoesNotCompile), |alone| outcome(&alone, 0, seed)),
            };
            outcome.map_err(|report| format!("{}{report}", case.description))
        });
        outcomes.collect::<Vec<_>>()
    });
    Ok(outcomes.into_iter().flatten().collect())
}

/// The first in the order of [`Outcome`] that any run has.
fn outcome(executable: &Executable, case: usize, seed: u64) -> Result<Outcome, String> {
    let printed = (0..RUNS)
        .map(|run| executable.run(case, mix(seed, run) >> 1))
        .collect::<Result<String, _>>()?;
    let said = [("refused", Outcome::Refused), ("hangs", Outcome::Hangs)]
        .into_iter()
        .find(|(word, _)| printed.contains(word));
    Ok(said.map_or(Outcome::Ends, |(_, outcome)| outcome))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outcomes.iter().try_for_each(|((detector, outcome), count)| {
            writeln!(f, "{count:>6} under {detector}: {outcome:?}")
        })
    }
}
