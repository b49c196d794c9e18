//! What a protocol must respect. Nothing here is trusted: the checker proves the result again.

pub mod fragments;
pub mod interleavings;
pub mod invariant;
pub mod races;
pub mod signals;
pub mod transactions;
