//! Nothing protects a field there.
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

    pub fn show(&self) {
        unlocked!(println!("{:?}", self.ids));
    }
}

fn main() {
    Jobs::default().show();
}
