//! Gives each of a fixed number of players a turn, in order.

use super::implicit_monitor;

#[implicit_monitor]
pub struct RoundRobin {
    turn: usize,
    players: usize,
}

#[implicit_monitor]
impl RoundRobin {
    pub fn new(players: usize) -> Self {
        Self { turn: 0, players }
    }

    pub fn wait_for_turn(&self, me: usize) {
        waituntil!(self.turn == me);
    }

    pub fn pass(&mut self) {
        self.turn = (self.turn + 1) % self.players;
    }
}
