//! Runs this binary's scenarios once for each mutant, in a process of its own.

use std::process::Command;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, thread};

use parking_lot::Mutex;

use crate::explore::VIOLATION;
use crate::survivors;

/// The modules of scenarios, with that which is likeliest to notice the mutant first.
fn scenarios_for(mutant: &str) -> [&'static str; 6] {
    let mut modules = [
        ("waking::", "queue word"),
        ("lines::", "lock line keyed fence"),
        ("ring::", "halves bound cursor"),
        ("sharing::", "sharing chain reader writer cut deque"),
        ("tasks::", "task"),
        ("panics::", "panic poison state"),
    ];
    modules.sort_by_key(|(_, words)| !words.split(' ').any(|word| mutant.contains(word)));
    modules.map(|(module, _)| module)
}

/// The first violation that the scenarios find, if any. `preemptions` bounds loom.
fn violation(mutant: &str, preemptions: u8) -> Option<String> {
    // Those with panics are slow at a greater depth, and need none.
    let mut modules =
        scenarios_for(mutant).into_iter().filter(|it| preemptions == 1 || *it != "panics::");
    modules.find_map(|scenarios| {
        let run = Command::new(env::current_exe().expect("the test binary has a path"))
            .args([scenarios, "--nocapture", "--test-threads=1"])
            .env("CORTADO_MUTANT", mutant)
            .env("CORTADO_PREEMPTIONS", preemptions.to_string())
            .env("CORTADO_SCHEDULES", "400")
            .env("CORTADO_SEED", "0")
            .env("RUST_BACKTRACE", "0")
            .output()
            .expect("the test binary starts");
        let errors = String::from_utf8_lossy(&run.stderr);
        let found = errors.lines().find_map(|line| line.strip_prefix(VIOLATION));
        assert_eq!(found.is_none(), run.status.success(), "{mutant} crashed:\n{errors}");
        found.map(|line| line.chars().take(120).collect())
    })
}

/// `CORTADO_MUTANTS` limits the hunt to the names that contain one of its words.
#[test]
fn each_mutant_is_caught_or_known_to_survive() {
    let filter = env::var("CORTADO_MUTANTS").unwrap_or_else(|_| "/".to_owned());
    let is_chosen = |name: &&str| filter.split_whitespace().any(|word| name.contains(word));
    let mutants: Vec<&str> = cortado::MUTANTS.iter().copied().filter(is_chosen).collect();
    assert!(!mutants.is_empty(), "no mutant matches `{filter}`");
    assert_eq!(violation("none", 1), None, "the scenarios fail without a mutation");

    let (next, missed, caught) = (AtomicUsize::new(0), Mutex::new(Vec::new()), AtomicUsize::new(0));
    let hunt = || {
        while let Some(mutant) = mutants.get(next.fetch_add(1, Relaxed)) {
            let excuse = survivors::excuse(mutant);
            let deeper = || if excuse.is_none() { violation(mutant, 2) } else { None };
            match (violation(mutant, 1).or_else(deeper), excuse) {
                (Some(violation), _) => {
                    caught.fetch_add(1, Relaxed);
                    println!("caught {mutant} in {violation}");
                }
                (None, Some(excuse)) => println!("survived {mutant}: {excuse}"),
                (None, None) => missed.lock().push(mutant),
            }
        }
    };
    thread::scope(|scope| {
        (0..thread::available_parallelism().map_or(1, usize::from))
            .for_each(|_| _ = scope.spawn(hunt))
    });
    let (caught, missed) = (caught.into_inner(), missed.into_inner());
    println!("mutants caught: {caught} of {}", mutants.len());
    assert!(missed.is_empty(), "no scenario notices {missed:#?}");
}
