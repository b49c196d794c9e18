//! What a program can learn about the protocol that was synthesized for it.

use std::fmt;

/// Implemented by every `#[implicit_monitor]` struct.
///
/// ```
/// use cortado::{Monitor, implicit_monitor};
///
/// #[implicit_monitor]
/// #[derive(Default)]
/// struct Log { lines: Vec<String> }
///
/// #[implicit_monitor]
/// impl Log {
///     fn add(&mut self, line: String) { self.lines.push(line); }
/// }
///
/// let log = Log::default();
/// log.add("ready".to_owned());
/// assert!(!log.is_poisoned());
/// assert_eq!(Log::PROTOCOL.locks(), 1);
/// ```
pub trait Monitor {
    /// The protocol that synthesis chose. It may improve between releases.
    const PROTOCOL: Protocol;

    /// Whether an operation has panicked after writing a field, so that every call now panics.
    fn is_poisoned(&self) -> bool;
}

/// The locks, atomics and signals of one monitor. `Display` prints the report for people.
///
/// ```
/// use cortado::{Monitor, implicit_monitor};
///
/// #[implicit_monitor]
/// #[derive(Default)]
/// struct Inbox { mail: Vec<String>, parcels: Vec<u64>, open: bool }
///
/// #[implicit_monitor]
/// impl Inbox {
///     fn post(&mut self, letter: String) { self.mail.push(letter); }
///     fn ship(&mut self, parcel: u64) { self.parcels.push(parcel); }
///     fn open(&mut self) { self.open = true; }
/// }
///
/// let protocol = Inbox::PROTOCOL;
/// assert_eq!(protocol.locks(), 2);
/// assert_eq!(protocol.atomic_fields(), ["open"]);
/// assert_eq!(protocol.locks_taken("open"), 0);
/// assert!(protocol.run_in_parallel("post", "ship"));
/// assert!(protocol.to_dot().starts_with("digraph"));
/// println!("{protocol}");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    locks: usize,
    atomic_fields: &'static [&'static str],
    operations: &'static [Operation],
    report: &'static str,
    dot: &'static str,
}

/// An operation's name, and the set of locks that it takes.
pub type Operation = (&'static str, u64);

pub const fn protocol(
    locks: usize,
    atomic_fields: &'static [&'static str],
    operations: &'static [Operation],
    report: &'static str,
    dot: &'static str,
) -> Protocol {
    Protocol { locks, atomic_fields, operations, report, dot }
}

impl Protocol {
    /// How many locks guard state. One that only puts a thread to sleep does not count.
    #[must_use]
    pub const fn locks(&self) -> usize {
        self.locks
    }

    /// The fields that became atomics, in the order of their declaration.
    #[must_use]
    pub const fn atomic_fields(&self) -> &'static [&'static str] {
        self.atomic_fields
    }

    /// How many distinct locks `operation` takes.
    ///
    /// # Panics
    /// If the monitor has no such operation.
    #[must_use]
    #[track_caller]
    pub fn locks_taken(&self, operation: &str) -> usize {
        self.lock_set(operation).count_ones() as usize
    }

    /// Whether the two operations share no lock.
    ///
    /// # Panics
    /// If the monitor lacks either operation.
    #[must_use]
    #[track_caller]
    pub fn run_in_parallel(&self, a: &str, b: &str) -> bool {
        self.lock_set(a) & self.lock_set(b) == 0
    }

    /// The fragment graph in Graphviz's DOT language, coloured by lock.
    #[must_use]
    pub fn to_dot(&self) -> String {
        self.dot.to_owned()
    }

    #[track_caller]
    fn lock_set(&self, operation: &str) -> u64 {
        match self.operations.iter().find(|(name, _)| *name == operation) {
            Some(&(_, locks)) => locks,
            None => {
                let known: Vec<&str> = self.operations.iter().map(|&(name, _)| name).collect();
                panic!("no operation `{operation}`; the operations are: {}", known.join(", "))
            }
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.report)
    }
}
