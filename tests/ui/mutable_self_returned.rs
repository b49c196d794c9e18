//! Callers share the monitor.
use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Jobs {
    ids: Vec<u32>,
}

#[implicit_monitor]
impl Jobs {
    pub fn add(&mut self, id: u32) {
        self.ids.push(id);
    }

    pub fn clear(&mut self) -> &mut Self {
        self.ids.clear();
        self
    }
}

fn main() {
    Jobs::default().clear().add(1);
}
