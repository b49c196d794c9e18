//! What a program can learn about the protocol that was synthesized for it.

use std::fmt;

/// A tested example about the monitor that [`Protocol`]'s documentation shows.
macro_rules! example {
    ($($line:literal),*) => {
        concat!(
            "\n```\n",
            "# use cortado::{Monitor, implicit_monitor};\n",
            "# #[implicit_monitor] #[derive(Default)]\n",
            "# struct Inbox { mail: Vec<String>, parcels: Vec<u64>, open: bool }\n",
            "# #[implicit_monitor] impl Inbox {\n",
            "#     fn post(&mut self, letter: String) { self.mail.push(letter); }\n",
            "#     fn ship(&mut self, parcel: u64) { self.parcels.push(parcel); }\n",
            "#     fn open(&mut self) { self.open = true; }\n",
            "# }\n",
            $($line, "\n",)*
            "```"
        )
    };
}

/// Implemented by every `#[implicit_monitor]` struct.
#[doc = example!(
    "fn describe<M: Monitor>(_: &M) -> String {",
    "    M::PROTOCOL.to_string()",
    "}",
    "assert!(describe(&Inbox::default()).starts_with(\"Inbox: 2 locks\"));"
)]
pub trait Monitor {
    /// The protocol that synthesis chose. It may improve between releases.
    #[doc = example!("const LOCKS: usize = Inbox::PROTOCOL.locks();", "assert!(LOCKS <= 2);")]
    const PROTOCOL: Protocol;

    /// Whether an operation has panicked after writing a field, so that every call now panics.
    #[doc = example!("assert!(!Inbox::default().is_poisoned());")]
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
/// assert!(Inbox::PROTOCOL.to_string().contains("under mail_lock"));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    locks: usize,
    atomic_fields: &'static [&'static str],
    operations: &'static [Operation],
    report: &'static str,
    dot: &'static str,
}

/// An operation's name, and the ways through it.
type Operation = (&'static str, &'static [Way]);

/// The set of locks that one way takes, and those of them that it takes exclusively.
type Way = (u64, u64);

/// The share of the pairs of ways through two operations that exclude each other.
#[track_caller]
pub fn exclusion(protocol: &Protocol, a: &str, b: &str) -> f64 {
    let (a, b) = (protocol.ways(a), protocol.ways(b));
    let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a.0 & b.1) | (a.1 & b.0)));
    pairs.filter(|&locks| locks != 0).count() as f64 / (a.len() * b.len()).max(1) as f64
}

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
    #[doc = example!("assert_eq!(Inbox::PROTOCOL.locks(), 2);")]
    #[must_use]
    pub const fn locks(&self) -> usize {
        self.locks
    }

    /// The fields that became atomics, in the order of their declaration.
    #[doc = example!("assert_eq!(Inbox::PROTOCOL.atomic_fields(), [\"open\"]);")]
    #[must_use]
    pub const fn atomic_fields(&self) -> &'static [&'static str] {
        self.atomic_fields
    }

    /// How many distinct locks `operation` may take.
    #[doc = example!("assert_eq!(Inbox::PROTOCOL.locks_taken(\"open\"), 0);")]
    ///
    /// # Panics
    /// If the monitor has no such operation.
    #[must_use]
    #[track_caller]
    pub fn locks_taken(&self, operation: &str) -> usize {
        self.ways(operation).iter().fold(0, |all, way| all | way.0).count_ones() as usize
    }

    /// Whether no lock that either operation may take excludes the other. Two shared holds do not.
    #[doc = example!("assert!(Inbox::PROTOCOL.run_in_parallel(\"post\", \"ship\"));")]
    ///
    /// # Panics
    /// If the monitor lacks either operation.
    #[must_use]
    #[track_caller]
    pub fn run_in_parallel(&self, a: &str, b: &str) -> bool {
        exclusion(self, a, b) == 0.0
    }

    /// The fragment graph in Graphviz's DOT language, coloured by lock.
    #[doc = example!("assert!(Inbox::PROTOCOL.to_dot().starts_with(\"digraph\"));")]
    #[must_use]
    pub fn to_dot(&self) -> String {
        self.dot.to_owned()
    }

    #[track_caller]
    fn ways(&self, operation: &str) -> &'static [Way] {
        match self.operations.iter().find(|(name, _)| *name == operation) {
            Some(&(_, ways)) => ways,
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
