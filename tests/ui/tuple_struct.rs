//! Fields have names.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter(usize);

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.0 += 1;
    }
}

fn main() {
    Counter::default().raise();
}
