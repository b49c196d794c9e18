//! A helper that waits ends borrows as a wait does.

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

    fn pause(&self) {
        waituntil!(self.count > 0);
    }

    pub fn show(&self) {
        let first = self.items.first();
        self.pause();
        println!("{first:?}");
    }
}

fn main() {
    Counter::default().show();
}
