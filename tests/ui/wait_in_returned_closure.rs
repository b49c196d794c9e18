//! The closure would run after its operation.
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

    pub fn take(&mut self) -> Option<u32> {
        waituntil!(!self.ids.is_empty());
        self.ids.pop()
    }

    pub fn all(&self) -> impl Iterator<Item = u32> + '_ {
        std::iter::from_fn(move || self.take())
    }
}

fn main() {
    Jobs::default().all().count();
}
