//! Only the first is dropped after the last region. The last line makes this a failing program.
use cortado::implicit_monitor;

#[implicit_monitor]
pub struct Limiter {
    free: usize,
}

pub struct Permit<'a>(pub &'a Limiter);

#[implicit_monitor]
impl Limiter {
    pub fn acquire(&mut self) -> Permit<'_> {
        self.free -= 1;
        Permit(self)
    }

    pub async fn once(&mut self) {
        let _permit = self.acquire();
        async {}.await;
    }

    pub async fn forever(&mut self) {
        loop {
            let _permit = self.acquire();
            async {}.await;
        }
    }

    pub fn plain(&mut self, job: fn()) {
        let _permit = self.acquire();
        unlocked!(job());
    }
}

fn main() {
    #[deny(unused_variables)]
    let unused = ();
}
