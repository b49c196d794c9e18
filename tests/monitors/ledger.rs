//! One operation that dispatches to one of several fields.

use super::implicit_monitor;

#[derive(Default)]
pub struct Account {
    pub events: u64,
    pub digest: u64,
}

impl Account {
    pub fn absorb(&mut self, event: &[u64]) {
        self.events += 1;
        self.digest =
            event.iter().fold(self.digest, |digest, word| (digest ^ word).wrapping_mul(31));
    }
}

#[implicit_monitor]
#[derive(Default)]
pub struct Ledger {
    orders: Account,
    payments: Account,
    refunds: Account,
    reviews: Account,
}

#[implicit_monitor]
impl Ledger {
    pub fn record(&mut self, kind: u64, event: &[u64]) {
        match kind % 4 {
            0 => self.orders.absorb(event),
            1 => self.payments.absorb(event),
            2 => self.refunds.absorb(event),
            _ => self.reviews.absorb(event),
        }
    }

    pub fn events(&self) -> u64 {
        self.orders.events + self.payments.events + self.refunds.events + self.reviews.events
    }
}
