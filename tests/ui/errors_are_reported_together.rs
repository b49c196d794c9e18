//! Each mistake gives one error, callers give none, and other bodies are still checked.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&self) {
        waituntil!();
    }

    pub const fn get(&self) -> usize {
        self.count
    }

    pub fn name(&self) -> String {
        self.count
    }
}

fn main() {
    let counter = Counter::default();
    counter.wait();
    let _: (_, String) = (counter.get(), counter.name());
}
