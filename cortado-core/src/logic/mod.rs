//! Formulas about regions, and the solver that decides them.

mod arithmetic;
mod fact;
mod prover;
mod solver;
mod symbolic;
mod term;
#[cfg(feature = "z3")]
mod z3;

pub use fact::{Fact, Invariant, LoopFact, Operand, Place};
pub use prover::{Prover, Side};
pub use solver::Doubt;
