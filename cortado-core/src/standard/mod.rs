//! What the names of std's types, methods and macros mean. `docs/soundness.md` says how each such
//! belief is confirmed.

pub mod macros;
pub mod methods;
pub mod types;
mod wait;
