//! The dining philosophers: each needs the forks on both sides.

use super::implicit_monitor;

#[implicit_monitor]
pub struct Table {
    taken: Vec<bool>,
}

#[implicit_monitor]
impl Table {
    pub fn new(seats: usize) -> Self {
        Self { taken: vec![false; seats] }
    }

    pub fn pick_up(&mut self, seat: usize) {
        let right = (seat + 1) % self.taken.len();
        waituntil!(!self.taken[seat] && !self.taken[right]);
        self.taken[seat] = true;
        self.taken[right] = true;
    }

    pub fn put_down(&mut self, seat: usize) {
        let right = (seat + 1) % self.taken.len();
        self.taken[seat] = false;
        self.taken[right] = false;
    }
}
