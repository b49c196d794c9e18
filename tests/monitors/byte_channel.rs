//! A channel bounded by the bytes in flight, not by the number of messages.

use super::implicit_monitor;
use std::collections::VecDeque;
use std::sync::Arc;

/// No receiver is left; holds the message that was not sent.
#[derive(Debug, PartialEq, Eq)]
pub struct Disconnected(pub Vec<u8>);

#[implicit_monitor]
pub struct ByteChannel {
    messages: VecDeque<Vec<u8>>,
    in_flight: usize,
    budget: usize,
    receivers: usize,
}

#[implicit_monitor]
impl ByteChannel {
    fn new(budget: usize) -> Self {
        Self { messages: VecDeque::new(), in_flight: 0, budget, receivers: 1 }
    }

    /// Waits until the message fits. One that is larger than the budget travels alone.
    pub fn send(&mut self, message: Vec<u8>) -> Result<(), Disconnected> {
        let size = message.len();
        waituntil!(self.receivers == 0 || self.has_room_for(size));
        if self.receivers == 0 {
            return Err(Disconnected(message));
        }
        self.in_flight += size;
        self.messages.push_back(message);
        Ok(())
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight
    }

    fn has_room_for(&self, size: usize) -> bool {
        self.in_flight == 0 || self.in_flight + size <= self.budget
    }

    fn receive(&mut self) -> Vec<u8> {
        waituntil!(!self.messages.is_empty());
        let message = self.messages.pop_front().expect("the queue is not empty");
        self.in_flight -= message.len();
        message
    }

    fn add_receiver(&mut self) {
        self.receivers += 1;
    }

    fn remove_receiver(&mut self) {
        self.receivers -= 1;
    }
}

pub struct Receiver {
    channel: Arc<ByteChannel>,
}

impl Receiver {
    pub fn receive(&self) -> Vec<u8> {
        self.channel.receive()
    }
}

impl Clone for Receiver {
    fn clone(&self) -> Self {
        self.channel.add_receiver();
        Self { channel: Arc::clone(&self.channel) }
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.channel.remove_receiver();
    }
}

pub fn channel(budget: usize) -> (Arc<ByteChannel>, Receiver) {
    let channel = Arc::new(ByteChannel::new(budget));
    (Arc::clone(&channel), Receiver { channel })
}
