//! Locks that a region takes late, on one branch only, or releases early.

use std::sync::Barrier;

use cortado::{Monitor, implicit_monitor};

use crate::monitors::ledger::Ledger;
use crate::support::{on_threads, panic_message, watchdog, woken_by};

#[implicit_monitor]
#[derive(Default)]
struct Logs {
    left: Vec<u32>,
    right: Vec<u32>,
}

#[implicit_monitor]
impl Logs {
    pub fn edit(&mut self, is_left: bool, edit: impl FnOnce(&mut Vec<u32>)) {
        if is_left {
            edit(&mut self.left);
        } else {
            edit(&mut self.right);
        }
    }

    pub fn sort(&mut self, side: u8) {
        match side {
            0 => self.left.sort(),
            _ => self.right.sort(),
        }
    }

    pub fn wait_for_right(&self, length: usize) -> usize {
        waituntil!(self.right.len() >= length);
        self.right.len()
    }
}

#[test]
fn each_branch_takes_only_its_own_lock() {
    assert_eq!(
        (Ledger::PROTOCOL.locks(), Ledger::PROTOCOL.locks_taken("record")),
        (4, 4),
        "{}",
        Ledger::PROTOCOL
    );
    assert!(Logs::PROTOCOL.to_string().contains("taking left_lock"), "{}", Logs::PROTOCOL);
    let report = Logs::PROTOCOL.to_string();
    assert!(report.contains("taking right_lock\n      _ => self.right.sort()"), "{report}");
    Logs::default().sort(0);
    watchdog(|| {
        let (logs, inside) = (Logs::default(), Barrier::new(2));
        on_threads(2, |index| logs.edit(index == 0, |_| _ = inside.wait()));
    });
}

#[test]
fn a_branch_excludes_its_like_and_signals() {
    watchdog(|| {
        let logs = Logs::default();
        let append = |entries: &mut Vec<u32>| entries.push(entries.len() as u32);
        let write =
            || _ = on_threads(4, |index| (0..500).for_each(|_| logs.edit(index % 2 == 0, append)));
        assert_eq!(woken_by(|| logs.wait_for_right(1000), write), 1000);
        logs.edit(true, |entries| assert!(entries.iter().copied().eq(0..1000)));
    });
}

#[test]
fn poison_from_one_branch_stops_the_other() {
    let logs = Logs::default();
    assert_eq!(panic_message(|| logs.edit(true, |_| panic!("broken"))), "broken");
    assert!(panic_message(|| logs.edit(false, |_| ())).contains("poisoned"));
}

#[implicit_monitor]
#[derive(Default)]
struct Stages {
    inbox: Vec<u64>,
    archive: Vec<u64>,
}

#[implicit_monitor]
impl Stages {
    pub fn post(&mut self, item: u64) {
        self.inbox.push(item);
    }

    pub fn file(&mut self, rounds: u32) {
        let mut item: u64 = self.inbox.pop().unwrap_or(0);
        self.archive.push(item);
        for _ in 0..rounds {
            item = item.wrapping_mul(31);
            self.archive.reverse();
        }
    }

    pub fn total(&self) -> u64 {
        self.inbox.iter().chain(&self.archive).sum()
    }

    /// The borrow of one field lives on while the other is used.
    pub fn copy_all(&mut self) {
        let items = &self.inbox;
        for item in items {
            self.archive.push(*item);
        }
    }
}

#[test]
fn a_lock_is_released_before_long_work_and_the_region_stays_whole() {
    assert!(Stages::PROTOCOL.to_string().contains("releasing inbox_lock"), "{}", Stages::PROTOCOL);
    watchdog(|| {
        let stages = Stages::default();
        (0..600).for_each(|_| stages.post(1));
        on_threads(3, |_| {
            (0..100).for_each(|_| {
                stages.file(3);
                assert_eq!(stages.total(), 600);
            })
        });
        stages.copy_all();
        assert_eq!(stages.total(), 900);
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Borrowers {
    first: Vec<u32>,
    second: Vec<u32>,
    maybe: Option<Vec<u32>>,
}

/// Each keeps a borrow from one statement to the next, in its own way.
#[implicit_monitor]
impl Borrowers {
    pub fn add_first(&mut self, item: u32) {
        self.first.insert(0, item);
    }

    pub fn add_second(&mut self, item: u32) {
        self.second.insert(0, item);
    }

    pub fn by_assignment(&mut self, is_first: bool) {
        #[allow(clippy::needless_late_init, reason = "the borrow must leave its branch this way")]
        let chosen;
        if is_first {
            chosen = &mut self.first
        } else {
            chosen = &mut self.second
        }
        chosen.insert(0, 1);
    }

    pub fn in_a_collection(&mut self) {
        let mut seen = Vec::new();
        self.first.iter().for_each(|it| seen.push(it));
        self.second.extend(seen);
    }

    pub fn by_a_destructor(&mut self) {
        let _drained = self.first.drain(..1);
        let _drained = 0_u32;
        self.second.insert(0, 2);
    }

    pub fn in_a_scrutinee(&mut self) {
        match self.maybe.insert(vec![3]).first_mut() {
            Some(item) if *item > 3 => self.first.insert(0, *item),
            item => self.second.extend(item.copied()),
        }
    }

    pub fn past_a_constant_branch(&mut self) -> Vec<u32> {
        if true {
            self.first.insert(0, 4)
        } else {
            self.maybe = None
        }
        self.second.clone()
    }
}

#[test]
fn no_lock_changes_while_the_state_is_borrowed() {
    let it = Borrowers::default();
    it.add_first(5);
    it.add_second(6);
    it.by_assignment(true);
    it.in_a_collection();
    it.by_a_destructor();
    it.in_a_scrutinee();
    assert_eq!(it.past_a_constant_branch(), [2, 6, 1, 5, 3]);
}

#[implicit_monitor]
#[derive(Default)]
struct Reported {
    numbers: Vec<u32>,
    others: Vec<u32>,
}

#[implicit_monitor]
impl Reported {
    pub fn add(&mut self, before: impl FnOnce(), after: impl FnOnce(usize)) {
        before();
        self.numbers.insert(0, 0);
        let count = self.numbers.len();
        after(count);
    }

    pub fn add_other(&mut self) {
        self.others.insert(0, 0);
    }
}

#[test]
fn unseen_code_runs_under_every_lock_of_its_way() {
    watchdog(|| {
        let (reported, log) = (Reported::default(), std::sync::Mutex::new(Vec::new()));
        let note = |count| {
            std::thread::yield_now();
            log.lock().expect("nobody panics").push(count);
        };
        on_threads(4, |_| (0..50).for_each(|_| reported.add(|| note(0), note)));
        reported.add_other();
        assert_eq!(
            log.into_inner().ok(),
            Some(Vec::from_iter((1..=200).flat_map(|count| [0, count])))
        );
    });
}
