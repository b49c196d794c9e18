//! No borrow of the state lives across an `.await`.

use cortado::implicit_monitor;

async fn send(_: &str) {}

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    pub async fn kept(&mut self) {
        let first = &self.lines[0];
        send("next").await;
        println!("{first}");
    }

    pub async fn passed(&mut self) {
        send(&self.lines[0]).await;
        self.lines.clear();
    }

    pub async fn iterated(&mut self) {
        for line in &self.lines {
            send(&line.clone()).await;
        }
    }

    pub async fn in_a_block(&mut self) {
        async { self.lines.len() }.await;
    }
}

fn main() {}
