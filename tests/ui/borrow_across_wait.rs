//! No borrow of the state lives across a wait.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<String>,
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn clear(&mut self) {
        self.items.clear();
    }

    pub fn wait(&mut self) {
        let first = &self.items[0];
        waituntil!(self.count > 0);
        println!("{first}");
    }
}

fn main() {
    Counter::default().wait();
}
