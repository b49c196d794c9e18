//! A guard sees the state through `&`.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<String>,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&mut self) {
        waituntil!(self.items.pop().is_some());
    }
}

fn main() {
    Counter::default().wait();
}
