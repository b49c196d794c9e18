//! Oracles for cortado that share no reasoning with its synthesizer. `docs/verification.md` says what
//! each one covers.

#![forbid(unsafe_code)]

pub mod compiled;
pub mod corpus;
pub mod explore;
pub mod fuzz;
pub mod generate;
mod jobs;
pub mod monitor;
pub mod random;
pub mod sabotage;
pub mod shrink;
