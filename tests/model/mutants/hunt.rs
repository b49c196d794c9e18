//! Runs this binary's scenarios once for each mutant, in a process of its own.

use std::env;
use std::process::Command;

use crate::explore::VIOLATION;
use crate::survivors;

/// The first violation that the scenarios find, if any. `preemptions` bounds loom.
fn violation(mutant: &str, preemptions: u8) -> Option<String> {
    ["waking::", "lines::", "ring::", "panics::"].into_iter().find_map(|scenarios| {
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

    let (mut caught, mut missed) = (0, Vec::new());
    for mutant in &mutants {
        let excuse = survivors::excuse(mutant);
        let deeper = || if excuse.is_none() { violation(mutant, 2) } else { None };
        match (violation(mutant, 1).or_else(deeper), excuse) {
            (Some(violation), _) => {
                caught += 1;
                println!("caught {mutant} in {violation}");
            }
            (None, Some(excuse)) => println!("survived {mutant}: {excuse}"),
            (None, None) => missed.push(mutant),
        }
    }
    println!("mutants caught: {caught} of {}", mutants.len());
    assert!(missed.is_empty(), "no scenario notices {missed:#?}");
}
