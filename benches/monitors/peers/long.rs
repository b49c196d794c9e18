//! The monitors whose regions take about a microsecond, written by hand on the mounting module's `sync`.

#[path = "../loads/long.rs"]
mod loads;

use std::collections::HashMap;

use super::paper::BoundedDeque;
use super::sync::{Lock, RwLock};
use crate::contender::fine::long::ledger::Account;
use crate::isolated::Isolated;

pub use loads::load;

struct Directory(RwLock<HashMap<u64, Vec<u64>>>);

impl Directory {
    fn new(rows: HashMap<u64, Vec<u64>>) -> Self {
        Self(RwLock::new(rows))
    }

    fn digest(&self, key: u64) -> Option<u64> {
        Some(
            self.0
                .read()
                .get(&key)?
                .iter()
                .fold(0, |digest, cell| (digest ^ cell).wrapping_mul(31)),
        )
    }

    fn set(&self, key: u64, value: u64) {
        if let Some(row) = self.0.write().get_mut(&key) {
            row.fill(value);
        }
    }
}

/// A lock for each account, on cache lines of its own.
#[derive(Default)]
struct Ledger([Isolated<Lock<Account>>; 4]);

impl Ledger {
    fn record(&self, kind: u64, event: &[u64]) {
        self.0[(kind % 4) as usize].lock().absorb(event);
    }

    fn events(&self) -> u64 {
        self.0.each_ref().map(|it| it.lock()).iter().map(|it| it.events).sum()
    }
}
