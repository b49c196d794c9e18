//! The part of each sabotaged program that is written by hand. It calls a monitor at random from
//! several threads, and prints how that ended. A data race is for the detector to report.

use std::panic::{self, AssertUnwindSafe};
use std::process;
use std::sync::Arc;

use crate::random::{Random, mix};

/// Makes one random call.
pub type Caller = Arc<dyn Fn(&mut Random) + Send + Sync>;

/// loom's word for a data race.
const LOOM_RACE: &str = "Causality violation";
/// And for a thread that loops for ever. A future that was dropped after that would panic again.
const LOOM_ENDLESS: &str = "exceeded maximum number of branches";

#[cfg(not(cortado_loom))]
pub use std::thread;

#[cfg(cortado_loom)]
pub use loom::thread;

fn hammer(caller: &Caller, seed: u64, threads: u64, calls: usize) {
    let spawn = |number| {
        let (caller, mut random) = (Arc::clone(caller), Random::new(mix(seed, number)));
        thread::spawn(move || {
            (0..calls)
                .for_each(|_| _ = panic::catch_unwind(AssertUnwindSafe(|| caller(&mut random))))
        })
    };
    Vec::from_iter((0..threads).map(spawn)).into_iter().for_each(|thread| _ = thread.join());
}

/// Runs the case that the command line names, with the seed that follows it.
pub fn main(cases: &[fn(&mut Random) -> Caller]) {
    let numbers: Vec<u64> = std::env::args().filter_map(|it| it.parse().ok()).collect();
    let (construct, seed) = (cases[numbers[0] as usize], numbers[1]);
    // ThreadSanitizer does not see std's locks, and would take a later first use for a race with `exit`.
    _ = std::io::stdout();
    panic::set_hook(Box::new(|panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        if message.contains(LOOM_RACE) {
            println!("data race: {message}");
            process::exit(66);
        } else if message.starts_with("deadlock") || message.contains(LOOM_ENDLESS) {
            println!("hangs");
            process::exit(0);
        } else if message.contains("bug in cortado") || message.contains("more items than slots") {
            println!("refused");
        }
    }));
    std::thread::spawn(|| {
        std::thread::sleep(std::time::Duration::from_millis(if cfg!(cortado_loom) {
            400
        } else {
            60
        }));
        println!("hangs");
        process::exit(0);
    });
    let run = move |threads, calls| {
        if let Ok(caller) = panic::catch_unwind(|| construct(&mut Random::new(seed))) {
            hammer(&caller, seed, threads, calls);
        }
    };
    #[cfg(not(cortado_loom))]
    run(4, 200);
    #[cfg(cortado_loom)]
    {
        let mut model = loom::model::Builder::new();
        model.preemption_bound = Some(2);
        _ = panic::catch_unwind(AssertUnwindSafe(|| model.check(move || run(2, 2))));
    }
}

/// A monitor with a race in it, to show that the detector works.
pub fn control(_: &mut Random) -> Caller {
    #[cfg(not(cortado_loom))]
    struct Racy(std::cell::UnsafeCell<u64>);
    #[cfg(cortado_loom)]
    struct Racy(loom::cell::UnsafeCell<u64>);
    // SAFETY: none.
    unsafe impl Sync for Racy {}
    let racy = Arc::new(Racy(Default::default()));
    #[cfg(not(cortado_loom))]
    // SAFETY: none.
    return Arc::new(move |_| unsafe { *racy.0.get() += 1 });
    #[cfg(cortado_loom)]
    Arc::new(move |_| racy.0.with_mut(|_| ()))
}
