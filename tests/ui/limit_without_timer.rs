//! This suite is built without the feature `timer`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    pub async fn flushed(&self, patience: std::time::Duration) -> bool {
        waituntil!(self.lines.is_empty(), timeout = patience)
    }
}

fn main() {}
