//! Where the macro cannot tell, rustc does.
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

    pub fn groups(&self) -> impl Iterator<Item = &[u32]> {
        let groups = self.ids.chunks(2);
        groups
    }
}

fn main() {
    let _ = Jobs::default().groups();
}
