//! Others may change the field meanwhile.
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

    pub fn run(&self, job: impl Fn(&u32)) {
        let first = &self.ids[0];
        unlocked!(job(first));
    }
}

fn main() {
    Jobs::default().run(|_| {});
}
