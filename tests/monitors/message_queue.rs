//! A queue whose bound holds back only the senders that ask for it.

use super::implicit_monitor;
use std::collections::VecDeque;
use std::time::Duration;

#[implicit_monitor]
pub struct MessageQueue<T> {
    messages: VecDeque<T>,
    bound: usize,
}

#[implicit_monitor]
impl<T> MessageQueue<T> {
    pub fn new(bound: usize) -> Self {
        Self { messages: VecDeque::new(), bound }
    }

    pub fn push(&mut self, message: T) {
        self.messages.push_back(message);
    }

    pub fn push_bounded(&mut self, message: T) {
        waituntil!(self.messages.len() < self.bound);
        self.push(message);
    }

    pub fn pop(&mut self, timeout: Duration) -> Option<T> {
        if !waituntil!(!self.messages.is_empty(), timeout = timeout) {
            return None;
        }
        self.messages.pop_front()
    }

    pub fn drain(&mut self) -> Vec<T> {
        self.messages.drain(..).collect()
    }

    pub fn len(&self) -> usize {
        self.messages.len()
    }
}
