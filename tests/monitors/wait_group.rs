//! Waits until every clone of a handle is gone.

use super::implicit_monitor;
use std::sync::Arc;

#[implicit_monitor]
pub struct Shares {
    count: usize,
}

#[implicit_monitor]
impl Shares {
    fn new() -> Self {
        Self { count: 1 }
    }

    fn acquire(&mut self) {
        self.count += 1;
    }

    fn release(&mut self) {
        self.count -= 1;
    }

    fn wait_for_none(&self) {
        waituntil!(self.count == 0);
    }
}

pub struct WaitGroup {
    shares: Arc<Shares>,
}

impl WaitGroup {
    pub fn new() -> Self {
        Self { shares: Arc::new(Shares::new()) }
    }

    pub fn wait(self) {
        let shares = Arc::clone(&self.shares);
        drop(self);
        shares.wait_for_none();
    }
}

impl Clone for WaitGroup {
    fn clone(&self) -> Self {
        self.shares.acquire();
        Self { shares: Arc::clone(&self.shares) }
    }
}

impl Drop for WaitGroup {
    fn drop(&mut self) {
        self.shares.release();
    }
}
