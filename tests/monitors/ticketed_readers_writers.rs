//! Admits many readers or one writer, in the order they arrive.

use super::implicit_monitor;

#[implicit_monitor]
pub struct TicketedReadersWriters {
    next_ticket: u64,
    serving: u64,
    readers: u32,
}

#[implicit_monitor]
impl TicketedReadersWriters {
    pub fn new() -> Self {
        Self { next_ticket: 0, serving: 0, readers: 0 }
    }

    /// Returns the ticket on which the reader was admitted.
    pub fn start_read(&mut self) -> u64 {
        let ticket = self.next_ticket;
        self.next_ticket += 1;
        waituntil!(self.serving == ticket);
        self.readers += 1;
        self.serving += 1;
        ticket
    }

    pub fn end_read(&mut self) {
        self.readers -= 1;
    }

    /// Returns the ticket on which the writer was admitted.
    pub fn start_write(&mut self) -> u64 {
        let ticket = self.next_ticket;
        self.next_ticket += 1;
        waituntil!(self.serving == ticket && self.readers == 0);
        ticket
    }

    pub fn end_write(&mut self) {
        self.serving += 1;
    }
}
