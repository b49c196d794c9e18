//! rustc confirms what it can of `#[shared]`.
use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
pub struct Jobs {
    ids: Vec<u32>,
    #[shared]
    hits: std::cell::Cell<u32>,
}

#[implicit_monitor]
impl Jobs {
    pub fn add(&mut self, id: u32) {
        self.ids.push(id);
    }

    pub fn hits(&self) -> u32 {
        self.hits.get()
    }
}

fn main() {
    Jobs::default().hits();
}
