//! Guards that are `let` chains.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use cortado::implicit_monitor;

use crate::support::{watchdog, woken_by};

#[derive(Default)]
enum Phase {
    #[default]
    Loading,
    Ready {
        version: u32,
        text: String,
    },
}

#[implicit_monitor]
#[derive(Default)]
struct Feed {
    phase: Phase,
    latest: Option<u32>,
    queue: VecDeque<(u32, String)>,
    names: HashMap<u32, String>,
}

#[implicit_monitor]
impl Feed {
    pub fn publish(&mut self, version: u32, text: &str) {
        self.phase = Phase::Ready { version, text: text.to_owned() };
        self.latest = Some(version);
        self.queue.push_back((version, text.to_owned()));
        self.names.insert(version, text.to_owned());
    }

    pub fn newer_than(&self, seen: u32) -> String {
        waituntil!(let Phase::Ready { version, text } = &self.phase && *version > seen);
        text.clone()
    }

    pub fn doubled(&self) -> u32 {
        waituntil!(let Some(mut latest) = self.latest, fair);
        latest *= 2;
        latest
    }

    pub fn pop(&mut self) -> usize {
        waituntil!(self.latest.is_some() && let Some((id, _)) = self.queue.front() && let Some(name) = self.names.get(id));
        let length = name.len();
        self.queue.pop_front();
        self.names.clear();
        length
    }

    pub fn name_within(&self, id: u32, patience: Duration) -> Result<String, usize> {
        if waituntil!(let Some(name) = self.names.get(&id) && let size = name.len() && size > 0, timeout = patience)
        {
            Ok(name.clone())
        } else {
            Err(self.names.len())
        }
    }
}

#[test]
fn the_names_stay_in_scope() {
    watchdog(|| {
        let feed = Feed::default();
        feed.publish(1, "old");
        assert_eq!(woken_by(|| feed.newer_than(1), || feed.publish(2, "new")), "new");
        assert_eq!(feed.doubled(), 4);
    });
}

#[test]
fn a_field_can_be_written_once_its_names_are_done_with() {
    watchdog(|| {
        let feed = Feed::default();
        assert_eq!(woken_by(|| feed.pop(), || feed.publish(1, "four")), 4);
    });
}

#[test]
fn with_a_limit_the_names_are_the_first_branchs() {
    watchdog(|| {
        let feed = Feed::default();
        feed.publish(1, "one");
        assert_eq!(feed.name_within(2, Duration::from_millis(1)), Err(1));
        assert_eq!(
            woken_by(|| feed.name_within(2, Duration::MAX), || feed.publish(2, "two")),
            Ok("two".into())
        );
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Credits {
    windows: HashMap<u32, u32>,
    owed: Option<u32>,
}

#[implicit_monitor]
impl Credits {
    pub fn grant(&mut self, stream: u32, amount: u32) {
        *self.windows.entry(stream).or_default() += amount;
        self.owed.get_or_insert(0);
    }

    pub fn spend(&mut self, stream: u32, amount: u32) -> u32 {
        waituntil!(let Some(window) = self.windows.get_mut(&stream) && *window >= amount && let Some(owed) = &mut self.owed);
        *window -= amount;
        *owed += amount;
        *window
    }

    pub fn forgive(&mut self) -> Option<u32> {
        if waituntil!(let Some(ref mut owed) = self.owed && *owed > 0, timeout = Duration::MAX) {
            Some(std::mem::take(owed))
        } else {
            None
        }
    }
}

#[test]
fn a_name_can_borrow_mutably_for_the_statements_after_the_wait() {
    watchdog(|| {
        let credits = Credits::default();
        credits.grant(1, 2);
        assert_eq!(woken_by(|| credits.spend(1, 3), || credits.grant(1, 5)), 4);
        assert_eq!(credits.forgive(), Some(3));
        assert_eq!(woken_by(|| credits.forgive(), || _ = credits.spend(1, 1)), Some(1));
    });
}
