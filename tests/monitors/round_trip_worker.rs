//! Waits until every message is acknowledged, like Kafka's `RoundTripWorker`.

use super::implicit_monitor;

#[derive(Debug, PartialEq, Eq)]
pub enum WorkerError {
    AlreadyRunning,
    NotRunning,
}

#[implicit_monitor]
pub struct RoundTripWorker {
    unacked: i32,
    running: bool,
    messages: i32,
}

#[implicit_monitor]
impl RoundTripWorker {
    pub fn new(messages: i32) -> Self {
        Self { unacked: 0, running: false, messages }
    }

    pub fn start(&mut self) -> Result<(), WorkerError> {
        if self.running {
            return Err(WorkerError::AlreadyRunning);
        }
        self.running = true;
        self.unacked = self.messages;
        Ok(())
    }

    pub fn stop(&mut self) -> Result<(), WorkerError> {
        if !self.running {
            return Err(WorkerError::NotRunning);
        }
        self.running = false;
        Ok(())
    }

    pub fn ack(&mut self) {
        self.unacked -= 1;
    }

    pub fn wait_for_acks(&self) {
        waituntil!(self.unacked <= 0);
    }
}
