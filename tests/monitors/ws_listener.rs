//! Buffers the events of a web socket, like Ericsson's `WSDataListener`.

use super::implicit_monitor;
use std::collections::VecDeque;

#[implicit_monitor]
pub struct WsListener<S> {
    open: bool,
    socket: Option<S>,
    strings: VecDeque<String>,
    bytes: VecDeque<Vec<u8>>,
    pongs: VecDeque<Vec<u8>>,
}

#[implicit_monitor]
impl<S: Clone> WsListener<S> {
    pub fn new() -> Self {
        Self {
            open: false,
            socket: None,
            strings: VecDeque::new(),
            bytes: VecDeque::new(),
            pongs: VecDeque::new(),
        }
    }

    pub fn push_string(&mut self, message: String) {
        self.strings.push_back(message);
    }

    pub fn pop_string(&mut self) -> String {
        waituntil!(!self.strings.is_empty());
        self.strings.pop_front().expect("the queue is not empty")
    }

    pub fn push_bytes(&mut self, message: Vec<u8>) {
        self.bytes.push_back(message);
    }

    pub fn pop_bytes(&mut self) -> Vec<u8> {
        waituntil!(!self.bytes.is_empty());
        self.bytes.pop_front().expect("the queue is not empty")
    }

    pub fn push_pong(&mut self, payload: Vec<u8>) {
        self.pongs.push_back(payload);
    }

    pub fn pop_pong(&mut self) -> Vec<u8> {
        waituntil!(!self.pongs.is_empty());
        self.pongs.pop_front().expect("the queue is not empty")
    }

    pub fn notify_open(&mut self, socket: S) {
        self.socket = Some(socket);
        self.open = true;
    }

    pub fn notify_close(&mut self) {
        self.open = false;
    }

    pub fn wait_for_open(&self) -> S {
        waituntil!(self.open);
        self.socket.clone().expect("an open listener has a socket")
    }

    pub fn wait_for_close(&self) {
        waituntil!(!self.open);
    }
}
