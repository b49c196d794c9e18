//! An `async` block or closure is no part of its operation.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    pub async fn in_a_block(&self) {
        async { waituntil!(true) }.await;
    }

    pub async fn in_a_closure(&self) {
        let wait = async || waituntil!(true);
        wait().await;
    }
}

fn main() {}
