//! A channel bounded by bytes in flight rather than by messages. The guard reads
//! the message, so each sender waits for a condition of its own.

use cortado::implicit_monitor;
use std::collections::VecDeque;
use std::thread;

#[derive(Debug, PartialEq)]
struct Disconnected;

#[implicit_monitor]
struct Channel {
    messages: VecDeque<Vec<u8>>,
    in_flight: usize,
    budget: usize,
    connected: bool,
}

#[implicit_monitor]
impl Channel {
    pub fn new(budget: usize) -> Self {
        Self { messages: VecDeque::new(), in_flight: 0, budget, connected: true }
    }

    pub fn send(&mut self, message: Vec<u8>) -> Result<(), Disconnected> {
        let size = message.len();
        waituntil!(self.fits(size) || !self.connected);
        if !self.connected {
            return Err(Disconnected);
        }
        self.in_flight += size;
        self.messages.push_back(message);
        Ok(())
    }

    pub fn receive(&mut self) -> Vec<u8> {
        waituntil!(!self.messages.is_empty());
        let message = self.messages.pop_front().expect("the guard holds");
        self.in_flight -= message.len();
        message
    }

    pub fn disconnect(&mut self) {
        self.connected = false;
    }

    /// A message larger than the whole budget travels alone.
    fn fits(&self, size: usize) -> bool {
        self.in_flight == 0 || self.in_flight + size <= self.budget
    }
}

fn main() {
    const SIZES: [usize; 3] = [10, 300, 5000];
    const EACH: usize = 200;

    let channel = &Channel::new(1024);
    let received: usize = thread::scope(|scope| {
        for size in SIZES {
            scope.spawn(move || {
                for _ in 0..EACH {
                    channel.send(vec![0; size]).expect("the receiver is there");
                }
            });
        }
        (0..SIZES.len() * EACH).map(|_| channel.receive().len()).sum()
    });
    assert_eq!(received, EACH * SIZES.iter().sum::<usize>());

    channel.disconnect();
    assert_eq!(channel.send(vec![0]), Err(Disconnected));
    println!("{received} bytes passed through a budget of 1024.");
}
