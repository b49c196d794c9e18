//! Lets a fixed number of threads in at once, like Spring's `ConcurrencyThrottleSupport`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct Throttle {
    count: i32,
    limit: i32,
}

#[implicit_monitor]
impl Throttle {
    pub fn new(limit: i32) -> Self {
        Self { count: 0, limit }
    }

    pub fn before_access(&mut self) {
        waituntil!(self.count < self.limit);
        self.count += 1;
    }

    pub fn after_access(&mut self) {
        self.count -= 1;
    }
}
