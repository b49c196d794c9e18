//! `cortado-verify SEED COUNT [CHECK...]`: the deep version of each check, or of those named.

use std::fmt::Display;
use std::process::ExitCode;
use std::time::Instant;

use cortado_verify::explore::Budget;
use cortado_verify::{compiled, corpus, fuzz, ordinary, sabotage, unchecked};

const CHECKS: [&str; 6] = ["explore", "sabotage", "unchecked", "compile", "ordinary", "fuzz"];
const BUDGET: Budget = Budget { scenarios: 40, states: 20_000 };
const FAILURES_SHOWN: usize = 50;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |index: usize| arguments.get(index).and_then(|it| it.parse::<u64>().ok());
    let named: Vec<&str> = arguments.iter().skip(2).map(String::as_str).collect();
    let (Some(seed), Some(count), true) =
        (number(0), number(1), named.iter().all(|it| CHECKS.contains(it)))
    else {
        eprintln!("usage: cortado-verify SEED COUNT [{}]...", CHECKS.join("|"));
        return ExitCode::from(2);
    };
    let mut passed = true;
    for name in if named.is_empty() { &CHECKS[..] } else { &named } {
        let start = Instant::now();
        let failures = check(name, seed, count);
        failures.iter().take(FAILURES_SHOWN).for_each(|failure| println!("\nFAILURE: {failure}"));
        println!("{name}: {} failures in {:.0?}", failures.len(), start.elapsed());
        passed &= failures.is_empty();
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints what the check covered, and returns its failures.
fn check(name: &str, seed: u64, count: u64) -> Vec<String> {
    fn shown<R: Display>(report: R) -> R {
        print!("{report}");
        report
    }
    match name {
        "explore" => shown(corpus::run(seed, count, BUDGET)).failures,
        "sabotage" => {
            let report = shown(sabotage::run(seed, count / 5, BUDGET));
            let missed = report.missed().into_iter().map(|it| format!("no {it:?} was caught"));
            missed.chain(report.failures).collect()
        }
        "unchecked" => shown(unchecked::run(seed, count / 20)).failures,
        "ordinary" => shown(ordinary::run(seed, count.div_ceil(100))).failures,
        "compile" => shown(compiled::run(seed, count.div_ceil(10))).failures,
        _ => shown(fuzz::run(seed, count * 2)).failures,
    }
}
