//! A task must not block its thread.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    pub fn next(&mut self) -> Option<String> {
        waituntil!(!self.lines.is_empty());
        self.lines.pop()
    }

    pub async fn skip(&mut self) {
        self.next();
    }
}

fn main() {}
