//! A method that waits cannot call itself.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn lower(&mut self, times: usize) {
        if times > 0 {
            waituntil!(self.count > 0);
            self.count -= 1;
            self.lower(times - 1);
        }
    }
}

fn main() {
    Counter::default().lower(0);
}
