//! Macros in bodies and guards.

use crate::support::{panic_message, watchdog, woken_by};
use cortado::implicit_monitor;
use std::fmt::Write;
use std::sync::Mutex;

macro_rules! ensure {
    ($condition:expr, $error:expr) => {
        if !$condition {
            return Err($error);
        }
    };
}

macro_rules! skip_if {
    ($condition:expr) => {
        if $condition {
            continue;
        }
    };
}

macro_rules! raise {
    ($place:expr => by $amount:expr) => {
        $place += $amount
    };
}

#[implicit_monitor]
#[derive(Default)]
struct Tank {
    level: u32,
    label: Option<char>,
    history: String,
}

#[implicit_monitor]
impl Tank {
    fn wait_for_level(&self) -> u32 {
        waituntil!(matches!(self.level, 1..=9));
        self.level
    }

    fn wait_for_label(&self, except: char) -> Option<char> {
        waituntil!(matches!(self.label, Some(label) if label != except));
        self.label
    }

    fn set_label(&mut self, label: char) {
        self.label = Some(label);
    }

    fn fill(&mut self, amount: u32) -> Result<(), String> {
        self.level += amount;
        ensure!(self.level < 5, format!("{} is too much", self.level));
        write!(self.history, "+{amount}={level};", level = self.level)
            .map_err(|error| error.to_string())
    }

    fn fill_by_macro(&mut self, amounts: &[u32]) {
        for &amount in amounts {
            skip_if!(amount > 9);
            raise!(self.level => by amount);
        }
    }

    fn history(&self) -> Vec<String> {
        vec![self.history.clone(); self.level as usize]
    }

    fn check(&self, expected: u32) {
        debug_assert!(self.level < 100);
        assert_eq!(self.level, expected, "after {:?}", self.history);
    }

    fn check_empty(&self) {
        assert!(self.level == 0);
    }

    fn logged_fill(&mut self) {
        log::info!(target: "tank", "before: {}", self.level);
        self.level += 1;
        tracing::info!(level = self.level, label = ?self.label, history = %self.history, "filled");
        log::warn!(target: "tank", "after: {}", self.level);
    }
}

#[test]
fn guards_may_use_matches() {
    watchdog(|| {
        let tank = Tank::default();
        assert_eq!(
            woken_by(
                || tank.wait_for_label('x'),
                || {
                    tank.set_label('x');
                    tank.set_label('y');
                }
            ),
            Some('y')
        );
    });
}

#[test]
fn a_macro_that_returns_early_still_signals() {
    watchdog(|| {
        let tank = Tank::default();
        let overfill = || assert_eq!(tank.fill(7), Err("7 is too much".to_owned()));
        assert_eq!(woken_by(|| tank.wait_for_level(), overfill), 7);
    });
}

#[test]
fn a_macro_may_continue_and_write_a_field_it_names() {
    watchdog(|| {
        let tank = Tank::default();
        assert_eq!(woken_by(|| tank.wait_for_level(), || tank.fill_by_macro(&[1, 50, 2])), 3);
    });
}

#[test]
fn formatting_macros_read_and_write_fields() {
    let tank = Tank::default();
    tank.fill(2).unwrap();
    assert_eq!(tank.history(), ["+2=2;", "+2=2;"]);
    tank.check(2);
    assert!(panic_message(|| tank.check(3)).contains("after \"+2=2;\""));
}

#[test]
fn a_failed_assertion_quotes_the_source() {
    let tank = Tank::default();
    tank.fill(1).unwrap();
    assert_eq!(panic_message(|| tank.check_empty()), "assertion failed: self.level == 0");
}

struct Recorder(Mutex<Vec<String>>);

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        if record.target() == "tank" {
            self.0.lock().unwrap().push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

#[test]
fn log_lines_appear_once_and_in_order() {
    static RECORDER: Recorder = Recorder(Mutex::new(Vec::new()));
    log::set_logger(&RECORDER).unwrap();
    log::set_max_level(log::LevelFilter::Info);
    Tank::default().logged_fill();
    assert_eq!(*RECORDER.0.lock().unwrap(), ["before: 0", "after: 1"]);
}
