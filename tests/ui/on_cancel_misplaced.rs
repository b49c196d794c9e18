//! Only a future is cancelled, and it cannot wait then.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    pub fn plain(&mut self) {
        waituntil!(self.lines.is_empty(), on_cancel = self.lines.clear());
    }

    pub async fn waits_again(&mut self) {
        waituntil!(self.lines.is_empty(), on_cancel = waituntil!(self.lines.len() > 1));
    }
}

fn main() {}
