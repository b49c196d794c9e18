//! Nor can it do so through a helper.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn lower(&mut self, times: usize) {
        waituntil!(self.count > 0);
        self.count -= 1;
        self.repeat(times);
    }

    fn repeat(&mut self, times: usize) {
        if times > 0 {
            self.lower(times - 1);
        }
    }
}

fn main() {
    Counter::default().lower(0);
}
