//! An operation blocks its thread, so it cannot be `async`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub async fn raise(&mut self) {
        self.count += 1;
    }
}

fn main() {
    let counter = Counter::default();
    let _future = counter.raise();
}
