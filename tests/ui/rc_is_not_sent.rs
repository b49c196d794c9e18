//! A monitor that holds an `Rc` is not `Send`.

use cortado::implicit_monitor;
use std::rc::Rc;

#[implicit_monitor]
#[derive(Default)]
pub struct Counter {
    shared: Rc<u8>,
}

#[implicit_monitor]
impl Counter {
    pub fn get(&self) -> u8 {
        *self.shared
    }
}

fn main() {
    let counter = Counter::default();
    std::thread::spawn(move || counter.get());
}
