//! Runs a scenario under whichever checker the build selects. A deadlock, a data race or a failed
//! assertion in any schedule fails the test.

#![allow(dead_code, reason = "each test binary uses a subset")]

use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Once};
use std::task::{Context, Poll, Wake};
use std::time::Duration;
use std::{env, process, thread};

#[cfg(cortado_loom)]
use loom as checker;
#[cfg(cortado_shuttle)]
use shuttle as checker;

/// Part of the text of each panic that scenarios cause on purpose.
const INTENDED: [(&str, Panic); 4] = [
    ("injected panic", Panic::Injected),
    ("attempt to add with overflow", Panic::Overflow),
    ("is poisoned", Panic::Poisoned),
    ("was re-entered", Panic::Reentered),
];

/// The checkers bound the steps of a schedule. This bounds a hang that they cannot see.
const SCHEDULE_LIMIT: Duration = Duration::from_secs(60);

/// Marks the line that reports a violation.
pub const VIOLATION: &str = "violation in ";

fn setting(name: &str, default: usize) -> usize {
    env::var(name).map_or(default, |value| {
        value.parse().unwrap_or_else(|_| panic!("{name} must be a number, not `{value}`"))
    })
}

/// Explores the schedules of `scenario`, and prints how many there were.
pub fn explore(scenario: impl Fn() + Send + Sync + 'static) {
    report_violations();
    let (started, schedules) = mpsc::channel();
    let explorer = thread::Builder::new().name(test_name()).spawn(move || {
        run(move || {
            started.send(()).expect("the test is listening");
            scenario();
        });
    });
    let mut count = 0;
    let end = loop {
        match schedules.recv_timeout(SCHEDULE_LIMIT) {
            Ok(()) => count += 1,
            Err(end) => break end,
        }
    };
    assert_eq!(end, RecvTimeoutError::Disconnected, "a schedule hangs");
    explorer.expect("the explorer starts").join().expect("no schedule ends in a panic");
    println!("explored {count} schedules of {}", test_name());
}

#[cfg(cortado_loom)]
fn run(scenario: impl Fn() + Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(setting("CORTADO_PREEMPTIONS", 2));
    model.max_branches = 5000;
    model.check(scenario);
}

/// Half of the schedules are uniformly random. The others switch at a few points only, which finds
/// faults that need one thread to stand still for long.
#[cfg(cortado_shuttle)]
fn run(scenario: impl Fn() + Send + Sync + 'static) {
    use shuttle::scheduler::{PctScheduler, RandomScheduler};

    let (seed, half) = (setting("CORTADO_SEED", 0) as u64, setting("CORTADO_SCHEDULES", 1000) / 2);
    let mut config = shuttle::Config::new();
    config.silence_warnings = true;
    config.max_steps = shuttle::MaxSteps::FailAfter(50_000);
    let scenario = Arc::new(scenario);
    let again = Arc::clone(&scenario);
    shuttle::Runner::new(RandomScheduler::new_from_seed(seed, half), config.clone())
        .run(move || scenario());
    shuttle::Runner::new(PctScheduler::new_from_seed(seed, 4, half), config).run(move || again());
}

fn test_name() -> String {
    thread::current().name().unwrap_or("a scenario").to_owned()
}

/// Keeps intended panics quiet, and ends the process at any other: a checker cannot unwind the
/// threads of a failed execution.
fn report_violations() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        // shuttle's first run installs its hook, which prints the failing schedule.
        #[cfg(cortado_shuttle)]
        shuttle::check_random(|| {}, 1);
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let text = panic.payload_as_str().unwrap_or_default();
            if Panic::with_text(text).is_none() {
                let summary = text.lines().find(|line| !line.is_empty()).unwrap_or_default();
                eprintln!("{VIOLATION}{}: {summary}", test_name());
                report(panic);
                process::exit(1);
            }
        }));
    });
}

pub struct Task<T>(checker::thread::JoinHandle<Result<T, Panic>>);

impl<T> Task<T> {
    /// How the thread ended.
    pub fn outcome(self) -> Result<T, Panic> {
        self.0.join().expect("the thread catches its panic")
    }

    pub fn join(self) -> T {
        self.outcome().expect("the thread does not panic")
    }
}

/// Runs `work` on a new thread of the model.
pub fn spawn<M: Send + Sync + 'static, T: Send + 'static>(
    shared: &Arc<M>,
    work: impl FnOnce(&M) -> T + Send + 'static,
) -> Task<T> {
    let shared = Arc::clone(shared);
    Task(checker::thread::spawn(move || attempt(|| work(&shared))))
}

/// Runs a future on this thread of the model.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    #[derive(Default)]
    struct Bell(checker::sync::Mutex<bool>, checker::sync::Condvar);
    impl Wake for Bell {
        fn wake(self: Arc<Self>) {
            *self.0.lock().expect("nobody panics") = true;
            self.1.notify_one();
        }
    }
    let (mut future, bell) = (pin!(future), Arc::new(Bell::default()));
    loop {
        if let Poll::Ready(result) =
            future.as_mut().poll(&mut Context::from_waker(&Arc::clone(&bell).into()))
        {
            return result;
        }
        let mut has_rung = bell.0.lock().expect("nobody panics");
        while !std::mem::take(&mut *has_rung) {
            has_rung = bell.1.wait(has_rung).expect("nobody panics");
        }
    }
}

/// Makes it likely that the other threads fall asleep first. loom needs no such help.
pub fn let_them_sleep() {
    #[cfg(cortado_shuttle)]
    (0..40).for_each(|_| shuttle::thread::yield_now());
}

pub fn join_all<T>(tasks: impl IntoIterator<Item = Task<T>>) -> Vec<T> {
    tasks.into_iter().map(Task::join).collect()
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort();
    items
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panic {
    Injected,
    Overflow,
    Poisoned,
    Reentered,
}

impl Panic {
    fn with_text(text: &str) -> Option<Self> {
        INTENDED.into_iter().find_map(|(part, panic)| text.contains(part).then_some(panic))
    }
}

pub fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, Panic> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        text.and_then(Panic::with_text).expect("any other panic ends the process")
    })
}

/// A counter outside the monitor that orders nothing itself. Under loom a thread reads a stale
/// value unless the monitor orders it after the writer.
#[derive(Default)]
pub struct Witness(checker::sync::atomic::AtomicUsize);

impl Witness {
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the value before.
    pub fn add(&self, amount: usize) -> usize {
        self.0.fetch_add(amount, Relaxed)
    }

    /// Counts `weight` in and out again. Returns the weight that was inside on arrival.
    pub fn visit(&self, weight: usize) -> usize {
        let inside = self.add(weight);
        self.0.fetch_sub(weight, Relaxed);
        inside
    }
}
