//! How threads wait: in what order, for how long, and who is woken.

#![forbid(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

mod fair_lines;
mod limits;
mod own_guards;
mod unwinding;
