//! The user's code runs as written: where spelling could mislead the analysis or a rewrite could
//! change the meaning, a monitor does what the plain struct does.

#![forbid(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;
#[macro_use]
mod twins;

mod accepted;
mod hidden_writes;
mod implicit_code;
mod misleading_names;
mod misleading_rings;
mod rewrites;
mod source_positions;
mod tokens;
