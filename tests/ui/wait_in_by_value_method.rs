//! Nobody else can change a monitor that a method owns.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn finish(self) -> usize {
        waituntil!(self.count > 0);
        self.count
    }
}

fn main() {
    Counter::default().finish();
}
