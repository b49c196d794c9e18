//! A quick, seeded slice of each check. `make verify` runs the deep versions.

use cortado_verify::corpus::{self, Feature};
use cortado_verify::explore::Budget;
use cortado_verify::generate::SHARED;
use cortado_verify::monitor::Monitor;
use cortado_verify::shrink::shrink;
use cortado_verify::{compiled, fuzz, ordinary, sabotage};

const SEED: u64 = 1;
const BUDGET: Budget = Budget { scenarios: 16, states: 3000 };

#[track_caller]
fn assert_none(failures: &[String]) {
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn shared_monitors_have_sound_plans() {
    for monitor in SHARED.map(Monitor::parse) {
        match corpus::check(&monitor, SEED, BUDGET) {
            Ok((_, coverage)) => assert!(coverage.exhausted > 0, "nothing explored of:\n{monitor}"),
            Err(failure) => panic!("{monitor}{failure}"),
        }
    }
}

#[test]
fn random_monitors_have_sound_plans_of_every_kind() {
    let report = corpus::run(SEED, 70, BUDGET);
    assert_none(&report.failures);
    assert!(report.coverage.exhausted > 10 * report.coverage.cut, "{report}");
    use Feature::*;
    let protocols = [SeveralLocks, Atomic, Transaction, SplitCounter, ParallelSlots];
    for feature in
        protocols.into_iter().chain([SharedLock, LateLock, TwoEndedQueue, Tasks, OnCancel])
    {
        assert!(report.features.contains_key(&feature), "no {feature:?} in {report}");
    }
}

#[test]
fn the_explorer_and_the_checker_catch_every_kind_of_sabotage() {
    let report = sabotage::run(SEED, 6, BUDGET);
    assert_none(&report.failures);
    assert_eq!(report.missed(), [], "{report}");
}

#[test]
fn compiled_monitors_agree_with_plain_structs() {
    let report = compiled::run(SEED, 12);
    assert_none(&report.failures);
    assert!(report.calls > 0 && report.runs > 0, "{report}");
}

#[test]
fn ordinary_rust_means_the_same_in_a_monitor() {
    let report = ordinary::run(SEED, 2);
    assert_none(&report.failures);
    assert!(report.events > 1000, "{report}");
}

#[test]
fn a_difference_from_the_plain_struct_is_found_and_shrunk() {
    // The name of the module is the one thing that differs between the variants.
    let source = "
        #[implicit_monitor] pub struct Spy { calls: u8 }
        #[implicit_monitor] impl Spy {
            pub fn new() -> Self { Self { calls: 0 } }
            pub fn calls(&self) -> u8 { self.calls }
            pub fn place(&self) -> usize { module_path!().len() }
        }";
    let failures = compiled::run_on(&[source], SEED).failures;
    assert_eq!(failures.len(), 2, "one for each setting of overflow checks: {failures:?}");
    assert!(failures.iter().all(|it| it.contains("differs") && !it.contains("fn calls")));
}

#[test]
fn damaged_input_gives_code_or_an_error() {
    let report = fuzz::run(SEED, 200);
    assert_none(&report.failures);
    assert!(report.accepted > 0 && report.refused > 0, "{report}");
}

#[test]
fn shrinking_keeps_only_what_fails() {
    let fails = |monitor: &Monitor| monitor.to_string().contains("self.count -= 1");
    let shrunk = shrink(Monitor::parse(SHARED[0]), fails);
    let sizes: Vec<_> =
        shrunk.methods().map(|it| (it.sig.ident.to_string(), it.block.stmts.len())).collect();
    assert_eq!(sizes, [("new".to_owned(), 0), ("take".to_owned(), 1)]);
}
