//! The struct needs the attribute too.
#[cortado::implicit_monitor]
mod jobs {
    pub struct Jobs;
}

fn main() {
    let _ = jobs::Jobs;
}
