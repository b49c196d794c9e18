//! A borrow does not leave inside an `impl Trait` either.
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

    pub fn show(&self) -> impl std::fmt::Debug + '_ {
        &self.ids
    }

    pub fn counter(&self) -> impl Fn() -> usize + '_ {
        || self.ids.len()
    }

    pub fn boxed(&self) -> Box<dyn Iterator<Item = u32> + '_> {
        Box::new(self.ids.iter().copied())
    }
}

fn main() {
    let _ = Jobs::default().show();
}
