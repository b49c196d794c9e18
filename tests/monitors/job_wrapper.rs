//! Waits for a fixed number of jobs, like Hive's `JobWrapper`.

use super::implicit_monitor;

#[implicit_monitor]
pub struct JobWrapper {
    ended: u32,
    jobs: u32,
}

#[implicit_monitor]
impl JobWrapper {
    pub fn new(jobs: u32) -> Self {
        Self { ended: 0, jobs }
    }

    pub fn job_done(&mut self) {
        self.ended += 1;
    }

    pub fn wait_for_jobs(&self) {
        waituntil!(self.ended >= self.jobs);
    }
}
