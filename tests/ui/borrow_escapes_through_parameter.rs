//! A borrow cannot leave through a parameter either.

use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    count: usize,
}

#[implicit_monitor]
impl Counter {
    pub fn raise(&mut self) {
        self.count += 1;
    }

    pub fn lend<'a>(&'a self, out: &mut Vec<&'a usize>) {
        out.push(&self.count);
    }
}

fn main() {
    Counter::default().lend(&mut Vec::new());
}
