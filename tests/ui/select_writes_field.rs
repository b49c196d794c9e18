//! All of a `select!` runs outside the monitor.

use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Actor {
    sum: u32,
}

#[implicit_monitor]
impl Actor {
    pub async fn run(&mut self) {
        tokio::select! { amount = async { 1 } => self.sum += amount }
    }
}

fn main() {}
