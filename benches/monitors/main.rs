//! Compares synthesized monitors with hand-written ones, and writes a report with plots.
//!
//! Run `cargo bench --bench monitors -- --help` for the arguments.

#[path = "../../tests/support/allocations.rs"]
mod allocations;
mod case;
mod contender;
mod drivers;
mod footprint;
mod isolated;
mod latency;
mod measure;
mod neighbours;
mod options;
mod report;
mod scenario;
mod specialists;
mod spread;
mod tasks;
mod trial;

use std::process::{self, ExitCode};
use std::{env, panic};

use footprint::Footprint;
use latency::Latency;
use measure::Results;
use options::{Options, USAGE};

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    // `cargo bench` passes `--bench`; `cargo test --all-targets` does not.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    if arguments.iter().any(|argument| argument == "--help") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match run(arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Vec<String>) -> Result<(), String> {
    let options = Options::parse(arguments).map_err(|error| format!("{error}\n\n{USAGE}"))?;
    let unwritable = |error| format!("cannot write to {}: {error}", options.out.display());
    std::fs::create_dir_all(&options.out).map_err(unwritable)?;
    exit_on_panic();
    let results = Results::measure(&options.settings, options.rounds);
    let latency = if options.has_latency { Latency::measure() } else { Vec::new() };
    let tasks = options.has_tasks.then(|| tasks::Results::measure(options.rounds));
    let summary =
        report::write(&options.out, &results, &Footprint::measure(), &latency, tasks.as_ref())
            .map_err(unwritable)?;
    println!("{summary}\nThe full report and its plots are in {}", options.out.display());
    Ok(())
}

/// A worker that fails a check would leave the others waiting for it.
fn exit_on_panic() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        print(panic);
        process::exit(101);
    }));
}
