//! Waiters whose guards name their own locals are woken one by one.

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet, VecDeque};

use std::thread::{self, ThreadId};

use cortado::{Monitor, implicit_monitor};

use crate::support::{on_threads, settle, watchdog, woken_by};

const WAITERS: u32 = 32;

/// How often this thread has gone to sleep, where the system says.
fn sleeps() -> u64 {
    let status = std::fs::read_to_string("/proc/thread-self/status").unwrap_or_default();
    let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    count.map_or(0, |count| count.trim().parse().unwrap())
}

/// Frees the waiters one at a time, each after the last has returned. Waking them all each time
/// would take over 500 sleeps.
fn assert_no_herd(wait: impl Fn(u32) + Sync, free: impl Fn(u32)) {
    let (wait, (done, finished)) = (&wait, std::sync::mpsc::channel());
    thread::scope(|scope| {
        for (waiter, done) in (0..WAITERS).zip(std::iter::repeat(done)) {
            scope.spawn(move || {
                let before = sleeps();
                wait(waiter);
                done.send(sleeps() - before)
            });
        }
        settle();
        let free_one = |waiter| {
            free(waiter);
            finished.recv().unwrap()
        };
        let total: u64 = (0..WAITERS).map(free_one).sum();
        assert!(total <= u64::from(4 * WAITERS), "{total} sleeps");
    });
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct JobId(u32);

enum Progress {
    Done,
}

#[derive(Default)]
struct Registry(Vec<u32>);

impl Registry {
    fn has(&self, entry: u32) -> bool {
        self.0.contains(&entry)
    }
}

struct Request {
    name: String,
    body: Vec<u8>,
}

#[implicit_monitor]
#[derive(Default)]
struct Board<T> {
    names: HashSet<String>,
    jobs: BTreeMap<JobId, (Progress, T)>,
    registry: Registry,
    line: VecDeque<u32>,
    free: u32,
    is_closed: bool,
}

#[implicit_monitor]
impl<T: Default> Board<T> {
    pub fn post(&mut self, number: u32) {
        self.names.insert(number.to_string());
        self.jobs.insert(JobId(number), (Progress::Done, T::default()));
        self.registry.0.push(number);
    }

    pub fn release(&mut self) {
        self.free += 1;
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn by_name(&self, name: &str) {
        waituntil!(self.is_closed || self.names.contains(name));
    }

    pub fn by_part(&self, request: Request) {
        drop(request.body);
        waituntil!(self.names.iter().any(|name| *name == request.name));
    }

    fn is_done(&self, job: JobId) -> bool {
        matches!(self.jobs.get(&job), Some((Progress::Done, _)))
    }

    pub fn by_helper(&self, job: JobId) {
        waituntil!(self.is_done(job));
    }

    pub fn by_method(&self, entry: u32) {
        waituntil!(self.registry.has(entry));
    }

    pub fn by_amount(&mut self, amount: u32) {
        waituntil!(self.free >= amount);
        self.free -= amount;
    }

    pub fn in_line(&mut self, ticket: u32) {
        self.line.push_back(ticket);
        waituntil!(self.free > 0 && self.line.front() == Some(&ticket));
        self.line.pop_front();
        self.free -= 1;
    }

    pub fn in_order(&mut self) {
        waituntil!(self.free > 0, fair);
        self.free -= 1;
    }

    pub fn by_cell(&self, entry: &Cell<u32>) {
        waituntil!(self.registry.0.contains(&entry.get()));
    }

    pub fn by_second(&self, names: &[String]) {
        waituntil!(!self.names.is_empty() && self.names.contains(&names[1]));
    }
}

#[test]
fn only_waiters_whose_guard_holds_are_woken() {
    watchdog(|| {
        let posted: [fn(&Board<()>, u32); 4] = [
            |board, it| board.by_name(&it.to_string()),
            |board, it| board.by_part(Request { name: it.to_string(), body: Vec::new() }),
            |board, it| board.by_helper(JobId(it)),
            Board::by_method,
        ];
        for wait in posted {
            let board = Board::default();
            assert_no_herd(|it| wait(&board, it), |it| board.post(it));
        }
    });
}

#[test]
fn of_those_that_compete_one_is_woken() {
    watchdog(|| {
        for wait in [|board: &Board<()>, _| board.by_amount(1), Board::in_line] {
            let board = Board::default();
            assert_no_herd(|it| wait(&board, it), |_| board.release());
        }
    });
}

#[test]
fn a_change_that_frees_everyone_wakes_everyone() {
    watchdog(|| {
        let board = Board::<()>::default();
        assert_eq!(
            woken_by(|| on_threads(8, |it| board.by_name(&it.to_string())), || board.close()).len(),
            8
        );
    });
}

#[test]
fn a_local_that_cannot_be_shared_is_read_by_its_own_thread() {
    watchdog(|| {
        let board = Board::<()>::default();
        let waiters = || on_threads(4, |it| board.by_cell(&Cell::new(it as u32)));
        assert_eq!(woken_by(waiters, || (0..4).for_each(|it| board.post(it))).len(), 4);
    });
}

#[test]
fn a_guard_that_panics_does_so_in_its_own_thread() {
    watchdog(|| {
        let board = Board::<()>::default();
        thread::scope(|scope| {
            let waiter = scope.spawn(|| board.by_second(&[]));
            settle();
            board.post(1);
            assert!(waiter.join().is_err());
        });
        assert!(!board.is_poisoned());
    });
}

/// Whose turn it is. It asks the thread, out of the analysis's sight.
#[derive(Default)]
struct Floor(Option<ThreadId>);

impl Floor {
    fn is_mine_in(&self, _round: u32) -> bool {
        self.0 == Some(thread::current().id())
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Debate {
    floor: Floor,
}

#[implicit_monitor]
impl Debate {
    pub fn give(&mut self, speaker: Option<ThreadId>) {
        self.floor = Floor(speaker);
    }

    pub fn wait_openly(&self, round: u32) -> u32 {
        waituntil!(round > 0 && self.floor.0 == Some(thread::current().id()));
        round
    }

    pub fn wait_secretly(&self, round: u32) -> u32 {
        waituntil!(self.floor.is_mine_in(round));
        round
    }
}

#[test]
fn a_guard_that_depends_on_its_thread_is_not_lost() {
    watchdog(|| {
        for wait in [Debate::wait_openly, Debate::wait_secretly] {
            let debate = Debate::default();
            for round in 1..4 {
                thread::scope(|scope| {
                    let speaker = scope.spawn(|| wait(&debate, round));
                    for next in [None, None, Some(speaker.thread().id())] {
                        settle();
                        debate.give(next);
                    }
                    assert_eq!(speaker.join().unwrap(), round);
                });
            }
        }
    });
}

#[test]
fn a_pass_through_a_fair_line_wakes_only_the_next() {
    watchdog(|| {
        let board = Board::<()>::default();
        assert_no_herd(|_| board.in_order(), |_| board.release());
    });
}
