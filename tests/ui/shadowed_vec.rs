//! A type called `Vec` must be the real one.

use cortado::implicit_monitor;
use std::cell::Cell;

#[derive(Default)]
struct Vec<T>(Cell<T>);

impl Vec<u8> {
    fn len(&self) -> usize {
        self.0.replace(1).into()
    }
}

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    items: Vec<u8>,
}

#[implicit_monitor]
impl Counter {
    pub fn wait(&self) {
        waituntil!(self.items.len() > 0);
    }
}

fn main() {
    Counter::default().wait();
}
