//! A user's crate at its least forgiving, built on editions 2021 and 2024.
//! It knows `cortado` only as `monitors`.

#![forbid(unsafe_code)]
#![deny(warnings, clippy::pedantic, rust_2018_idioms)]
#![deny(missing_docs, missing_debug_implementations, unreachable_pub, unused_qualifications)]

pub mod shadowed;
pub mod strict;

#[cfg(test)]
#[allow(unreachable_pub, clippy::pedantic, reason = "shared with the other tests")]
#[path = "../support/threads.rs"]
mod support;
#[cfg(test)]
mod tests;
