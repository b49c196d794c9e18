//! A blocking twin has no executor, and an original that is `async`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Outbox {
    lines: Vec<String>,
}

#[implicit_monitor]
impl Outbox {
    #[blocking(flush_blocking)]
    pub async fn flush(&mut self) {
        self.lines.clear();
        std::future::ready(()).await;
    }

    #[blocking(again)]
    pub fn plain(&self) {}
}

fn main() {}
