//! In a debug build, a guard that reads state outside its monitor is noticed. Each case runs in a
//! process of its own, for its standard error.

#![cfg(debug_assertions)]
#![forbid(unsafe_code)]

mod support;

use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use cortado::implicit_monitor;

use support::{eventually, settle, watchdog};

struct Alarm(Instant);

impl Alarm {
    fn has_rung(&self) -> bool {
        Instant::now() > self.0
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Worker {
    jobs: Vec<u32>,
    is_latched: AtomicBool,
}

#[implicit_monitor]
impl Worker {
    pub fn until_flag(&self, stop: &AtomicBool) {
        waituntil!(!self.jobs.is_empty() || stop.load(SeqCst));
    }

    pub fn until_other(&self, other: &Self) {
        waituntil!(other.jobs() > 0);
    }

    pub fn until_alarm(&self, alarm: &Alarm) {
        waituntil!(alarm.has_rung());
    }

    pub fn until_latched(&self) {
        waituntil!(self.is_latched.load(SeqCst));
    }

    pub fn latch(&self) {
        self.is_latched.store(true, SeqCst);
    }

    pub fn push(&mut self) {
        self.jobs.push(1);
    }

    pub fn jobs(&self) -> usize {
        self.jobs.len()
    }
}

#[test]
#[ignore = "run by the test below"]
fn sleepers() {
    let (_running, finished) = mpsc::channel::<()>();
    thread::spawn(move || {
        if finished.recv_timeout(Duration::from_secs(30)) == Err(mpsc::RecvTimeoutError::Timeout) {
            std::process::exit(1);
        }
    });
    let ([worker, other], stop) = ([(); 2].map(|()| Worker::default()), AtomicBool::new(false));
    let alarm = Alarm(Instant::now() + Duration::from_millis(500));
    thread::scope(|scope| {
        let misled = [
            scope.spawn(|| worker.until_flag(&stop)),
            scope.spawn(|| worker.until_other(&other)),
            scope.spawn(|| worker.until_alarm(&alarm)),
        ];
        scope.spawn(|| worker.until_latched());
        eventually(|| alarm.has_rung());
        stop.store(true, SeqCst);
        other.push();
        eventually(|| misled.iter().all(|it| it.is_finished()));
        settle();
        worker.latch();
    });
}

#[test]
fn a_sleeper_names_its_guard_and_goes_on() {
    watchdog(|| {
        let mut child = Command::new(env::current_exe().unwrap());
        let output = child.args(["--ignored", "--nocapture", "sleepers"]).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{errors}");
        let mut guards: Vec<&str> =
            errors.lines().filter_map(|line| line.split('`').nth(3)).collect();
        guards.sort_unstable();
        assert_eq!(
            guards,
            ["!self.jobs.is_empty() || stop.load(SeqCst)", "alarm.has_rung()", "other.jobs() > 0"]
        );
        assert!(errors.contains("monitor `Worker`") && errors.contains("outside the monitor"));
    });
}
