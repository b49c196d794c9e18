//! The names need a scope.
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

    pub fn first(&self) -> bool {
        waituntil!(let Some(_id) = self.ids.first(), timeout = None)
    }
}

fn main() {
    Jobs::default().first();
}
