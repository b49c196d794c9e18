//! The compile-time half of `cortado`. Depend on that crate, not on this
//! one: everything here exists for its macros and its tests, and may change in any release.
//!
//! The modules are listed in the order of the stages, and each imports only those above it.
//! [`pipeline`] runs them.

#![forbid(unsafe_code)]

// Plain data.
pub mod options;

pub mod ir;

// The front end.
mod tokens;

mod standard;

mod syntax;

mod access;

mod normalize;

mod validate;

mod lower;

// Proofs and synthesis.
mod logic;

mod script;

pub mod plan;

mod analysis;

pub mod check;

mod synthesis;

mod report;

mod protocol;

// The back end.
mod emit;

// What the macros call.
mod handshake;

mod host;

mod editor;

mod source;

mod files;

mod memo;

pub mod pipeline;

mod module;

mod attribute;

pub use attribute::attribute;
pub use emit::{quote_source, stray};
pub use pipeline::expand;
pub use source::Source;
