//! `async fn` operations.

#![forbid(unsafe_code)]

#[path = "../support/mod.rs"]
mod support;

mod awaiting;
#[cfg(feature = "tokio")]
mod budget;
mod by_hand;
mod cancelling;
mod executors;
#[cfg(feature = "timer")]
mod limits;
mod opening_waits;
mod own_guards;
mod permits;
mod twins;
mod wakers;
