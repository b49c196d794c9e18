//! Several blocks need an inline module.
use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Slot<T> {
    value: Option<T>,
}

#[implicit_monitor]
impl<T> Slot<T> {
    pub fn set(&mut self, value: T) {
        self.value = Some(value);
    }
}

#[implicit_monitor]
impl<T: Clone> Slot<T> {
    pub fn get(&self) -> Option<T> {
        waituntil!(self.value.is_some());
        self.value.clone()
    }
}

fn main() {
    let slot = Slot::default();
    slot.set(1);
    slot.get();
}
