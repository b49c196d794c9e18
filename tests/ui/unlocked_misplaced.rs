//! It ends a region, so it goes where a wait can.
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

    pub fn each(&self, job: impl Fn(u32)) {
        (0..3).for_each(|id| unlocked!(job(id)));
    }

    pub fn wait(&self) {
        unlocked!(waituntil!(true));
    }
}

fn main() {
    Jobs::default().each(drop);
}
