//! The compile-time half of `cortado`. Depend on that crate, not on this
//! one: everything here exists for its macros and its tests, and may change in any release.
//!
//! Stages depend one way: `syntax` → `lower` → [`ir`] → `logic` → `analysis` → `synthesis` →
//! [`check`] → [`plan`] → `report` → `emit`. [`pipeline`] runs the middle ones.

#![forbid(unsafe_code)]

mod analysis;
mod attribute;
pub mod check;
mod emit;
mod expansion;
pub mod ir;
mod logic;
mod lower;
pub mod options;
pub mod pipeline;
pub mod plan;
mod report;
mod script;
mod syntax;
mod synthesis;

pub use attribute::{attribute, stray_wait};
pub use expansion::{Source, expand};
