//! Oracles for cortado that share no reasoning with its synthesizer. `docs/verification.md` says what
//! each one covers.

#![forbid(unsafe_code)]

pub mod arguments;
pub mod compiled;
pub mod corpus;
pub mod executor;
pub mod explore;
pub mod fuzz;
pub mod generate;
mod jobs;
pub mod monitor;
pub mod ordinary;
pub mod random;
mod rustc;
pub mod sabotage;
pub mod shrink;
pub mod unchecked;
