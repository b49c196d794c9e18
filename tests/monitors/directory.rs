//! A map that is mostly read.

use super::implicit_monitor;
use std::collections::HashMap;

#[implicit_monitor]
pub struct Directory {
    rows: HashMap<u64, Vec<u64>>,
}

#[implicit_monitor]
impl Directory {
    pub fn new(rows: HashMap<u64, Vec<u64>>) -> Self {
        Self { rows }
    }

    pub fn digest(&self, key: u64) -> Option<u64> {
        let row = self.rows.get(&key)?;
        Some(row.iter().fold(0, |digest, cell| (digest ^ cell).wrapping_mul(31)))
    }

    pub fn set(&mut self, key: u64, value: u64) {
        if let Some(row) = self.rows.get_mut(&key) {
            row.fill(value);
        }
    }
}
