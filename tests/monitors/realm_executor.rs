//! Holds workers while paused, like Realm's `RealmThreadPoolExecutor`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct RealmExecutor {
    paused: bool,
}

#[implicit_monitor]
impl RealmExecutor {
    pub fn new() -> Self {
        Self { paused: false }
    }

    pub fn before_execute(&self) {
        waituntil!(!self.paused);
    }

    pub fn pause(&mut self) {
        self.paused = true;
    }

    pub fn resume(&mut self) {
        self.paused = false;
    }
}
