//! Both name `unlocked!`. The last line makes this a failing program.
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

    fn next(&mut self) -> Option<u32> {
        self.ids.pop()
    }

    pub fn run_all(&self, job: impl Fn(u32)) {
        while let Some(id) = self.next() {
            job(id);
        }
    }

    pub fn between(&self, job: impl FnOnce()) {
        self.add(1);
        job();
        self.next();
    }

    pub fn update(&self, change: impl FnOnce(u32) -> u32) {
        let id = self.next().unwrap_or(0);
        self.add(change(id));
    }

    #[allow(dropping_references)]
    pub fn release(&self, job: impl FnOnce()) {
        self.ids.clear();
        drop(self);
        job();
    }
}

fn main() {
    #[deny(unused_variables)]
    let unused = ();
}
