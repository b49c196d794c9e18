//! `self` as a whole: replacing it, formatting it, and attributes on its operations.

use std::fmt::{self, Write};
use std::mem;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;

use cortado::implicit_monitor;

use crate::support::{watchdog, woken_by};

#[implicit_monitor]
#[derive(Debug, Default)]
struct Round {
    players: Vec<String>,
    score: u32,
}

fn describe(round: &Round) -> String {
    format!("{round:?}")
}

#[implicit_monitor]
impl Round {
    pub fn join(&mut self, name: &str) -> &Self {
        self.players.push(name.to_owned());
        self.score += 1;
        self
    }

    pub fn restart(&mut self) {
        *self = Self { players: vec!["host".into()], score: 0 };
    }

    pub fn finish(&mut self) -> Self {
        mem::take(self)
    }

    fn is_fresh(&self) -> bool {
        self.score == 0
    }

    pub fn wait_for_restart(&self) -> usize {
        waituntil!(self.is_fresh());
        self.players.len()
    }

    pub fn count(&self) -> usize {
        self.players.len()
    }

    pub fn log(&mut self) -> [String; 5] {
        self.players.reverse();
        let mut written = String::new();
        write!(written, "{self}").unwrap();
        [format!("{:?}", self), format!("{self:?}"), describe(self), format!("{}!", self), written]
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("round of ")?;
        write!(f, "{}", self.count())
    }
}

#[test]
fn assigning_to_self_replaces_every_field_and_signals() {
    watchdog(|| {
        let round = Round::default();
        round.join("a").join("b");
        assert_eq!(woken_by(|| round.wait_for_restart(), || round.restart()), 1);
        assert_eq!((round.join("c").finish().count(), round.count()), (2, 0));
    });
}

#[test]
fn a_private_method_that_only_reads_can_be_called_from_outside() {
    let round = Round::default();
    assert_eq!([round.is_fresh(), round.join("a").is_fresh()], [true, false]);
}

#[test]
fn formatting_self_inside_an_operation_leaves_out_the_state() {
    watchdog(|| {
        let round = Round::default();
        assert_eq!(
            round.log(),
            ["Round { .. }", "Round { .. }", "Round { .. }", "round of ..!", "round of .."]
        );
        assert_eq!(format!("{round} {round:?}"), "round of 0 Round { players: [], score: 0 }");
    });
}

static CALLS: AtomicU32 = AtomicU32::new(0);

#[implicit_monitor]
#[derive(Debug, Default)]
struct Traced {
    items: Vec<u32>,
}

#[implicit_monitor]
impl Traced {
    #[cortado_variants::counted(CALLS)]
    pub fn push(&mut self, item: u32) {
        self.items.push(item);
    }

    #[cortado_variants::counted(CALLS)]
    pub fn pop(&mut self) -> Option<u32> {
        waituntil!(!self.items.is_empty());
        self.items.pop()
    }

    pub fn push_twice(&mut self, item: u32) {
        self.push(item);
        self.push(item);
    }
}

#[test]
fn an_attribute_macro_applies_to_calls_from_outside() {
    watchdog(|| {
        let traced = Traced::default();
        traced.push_twice(1);
        traced.push(2);
        assert_eq!((traced.pop(), CALLS.load(SeqCst)), (Some(2), 2));
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Gate {
    is_open: bool,
    notes: Vec<String>,
}

#[implicit_monitor]
impl Gate {
    pub fn open(&mut self) {
        self.is_open = true;
    }

    pub fn state(&self) -> &'static str {
        waituntil!(self.is_open);
        "open"
    }

    pub fn note(&mut self) -> Vec<String> {
        let note = format!("{self}");
        self.notes.push(note);
        self.notes.clone()
    }
}

impl fmt::Display for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.state())
    }
}

#[test]
fn formatting_self_does_not_sleep_in_an_operation_that_waits() {
    watchdog(|| {
        let gate = Gate::default();
        assert_eq!(gate.note(), [".."]);
        gate.open();
        assert_eq!(gate.to_string(), "open");
    });
}
