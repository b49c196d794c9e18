//! A stand-in for `cortado` whose runtime has a fault: the mutation that `CORTADO_MUTANT` names.

#![cfg(any(cortado_loom, cortado_shuttle))]
#![allow(warnings, reason = "the source is linted where it is written, before it is mutated")]

pub use cortado::{implicit_monitor, waituntil};

include!(concat!(env!("OUT_DIR"), "/lib.rs"));

pub const MUTANTS: &[&str] = include!(concat!(env!("OUT_DIR"), "/names.rs"));

fn is_active(mutant: &str) -> bool {
    static ACTIVE: std::sync::LazyLock<String> =
        std::sync::LazyLock::new(|| std::env::var("CORTADO_MUTANT").unwrap_or_default());
    *ACTIVE == mutant
}
