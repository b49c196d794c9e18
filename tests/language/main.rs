//! The language of `docs/language.md`, one module for each topic.

#![forbid(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

mod auto_traits;
mod binding_guards;
mod body_macros;
mod borrows;
mod conditional;
mod constructors;
mod control_flow;
mod drop_order;
mod fields;
mod handles;
mod helpers;
mod inspecting;
mod macro_made;
mod modules;
mod options;
mod ordinary;
mod overflow;
mod poisoning;
#[cfg(debug_assertions)]
mod reentry;
mod regions;
mod shape;
mod timeouts;
mod unguarded_fields;
mod unlocked;
mod waiting;
mod whole_monitor;
