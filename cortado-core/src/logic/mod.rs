//! Formulas about regions, and the solver that decides them.

mod answer;
mod arithmetic;
mod fact;
mod prover;
mod solver;
mod symbolic;
mod term;
#[cfg(feature = "z3")]
mod z3;

pub use answer::Doubt;
pub use fact::{Fact, Invariant, LoopFact, Operand};
pub use prover::{Prover, Ring, Side};
pub use symbolic::Place;
