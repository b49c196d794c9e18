//! `Monitor` and `Protocol`.

use crate::support::panic_message;
use cortado::{Monitor, Protocol, implicit_monitor};

#[implicit_monitor]
#[derive(Default)]
struct Desk {
    inbox: Vec<String>,
    outbox: Vec<String>,
    stamps: u64,
}

#[implicit_monitor]
impl Desk {
    /// Holds text that a report must not trip over.
    fn receive(&mut self) {
        self.inbox.push("say \"```\" \\ {}".to_owned());
    }
    fn send(&mut self, letter: String) {
        self.outbox.push(letter);
    }
    fn letters(&self) -> usize {
        self.inbox.len() + self.outbox.len()
    }
    fn stamp(&mut self) -> u64 {
        self.stamps += 1;
        self.stamps
    }
}

const DESK: Protocol = Desk::PROTOCOL;

#[test]
fn the_protocol_describes_locks_and_atomics() {
    assert_eq!(DESK.locks(), 2, "{DESK}");
    assert_eq!(DESK.atomic_fields(), ["stamps"]);
    assert_eq!(
        ["receive", "send", "letters", "stamp"].map(|name| DESK.locks_taken(name)),
        [1, 1, 2, 0]
    );
}

#[test]
fn operations_run_in_parallel_when_they_share_no_lock() {
    for (a, b, parallel) in [
        ("receive", "send", true),
        ("receive", "receive", false),
        ("receive", "letters", false),
        ("stamp", "letters", true),
        ("stamp", "stamp", true),
    ] {
        assert_eq!(DESK.run_in_parallel(a, b), parallel, "{a} and {b}");
        assert_eq!(DESK.run_in_parallel(b, a), parallel, "{b} and {a}");
    }
}

#[test]
fn an_unknown_operation_panics_and_lists_the_known_ones() {
    for message in [
        panic_message(|| DESK.locks_taken("shred")),
        panic_message(|| DESK.run_in_parallel("shred", "send")),
        panic_message(|| DESK.run_in_parallel("send", "shred")),
    ] {
        for name in ["shred", "receive", "send", "letters", "stamp"] {
            assert!(message.contains(name), "{message}");
        }
    }
}

#[test]
fn the_report_names_the_monitor_its_fields_and_its_operations() {
    let report = DESK.to_string();
    for name in ["Desk", "inbox", "outbox", "stamps", "receive", "send", "letters"] {
        assert!(report.contains(name), "{name} is missing from:\n{report}");
    }
}

#[test]
fn source_text_stays_inside_its_quotes_in_the_graph() {
    let dot = DESK.to_dot().to_string();
    assert!(dot.starts_with("digraph") && dot.contains("receive"), "{dot}");
    let unescaped = dot.replace("\\\\", "").replace("\\\"", "");
    let outside_quotes: String = unescaped.split('"').step_by(2).collect();
    assert!(!outside_quotes.contains('`'), "{dot}");
    assert!(outside_quotes.trim_end().ends_with('}'), "{dot}");
}

#[test]
fn the_trait_serves_generic_code() {
    fn summary<M: Monitor>(monitor: &M) -> (usize, bool) {
        (M::PROTOCOL.locks(), monitor.is_poisoned())
    }

    let desk = Desk::default();
    desk.receive();
    desk.send(String::new());
    assert_eq!((desk.letters(), desk.stamp()), (2, 1));
    assert_eq!(summary(&desk), (2, false));
}
