//! Implicit monitors. Write a plain sequential struct, say when an operation may proceed with
//! [`waituntil!`], and [`implicit_monitor`] proves which parts may run at once, chooses locks and
//! atomics, and places the signals.
//!
//! ```
//! use cortado::implicit_monitor;
//!
//! #[implicit_monitor]
//! #[derive(Default)]
//! struct Mailbox {
//!     letter: Option<String>,
//! }
//!
//! #[implicit_monitor]
//! impl Mailbox {
//!     fn post(&mut self, letter: String) {
//!         waituntil!(self.letter.is_none());
//!         self.letter = Some(letter);
//!     }
//!
//!     fn collect(&mut self) -> Option<String> {
//!         waituntil!(self.letter.is_some());
//!         self.letter.take()
//!     }
//! }
//!
//! let mailbox = Mailbox::default();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| mailbox.post("hello".to_owned()));
//!     assert_eq!(mailbox.collect().as_deref(), Some("hello"));
//! });
//! ```
//!
//! The method is that of Ferles, Sepanski, Krishnan, Bornholt and Dillig, "Synthesizing Fine-Grained
//! Synchronization Protocols for Implicit Monitors", OOPSLA 2022. The language reference follows.
//!
#![doc = include_str!("../docs/language.md")]
#![forbid(unsafe_code)]

/// Makes a monitor of a struct and its `impl` block. It goes on both, or on an inline module and
/// on each monitor's struct in that.
///
/// | Option, on the struct | Effect |
/// |---|---|
/// | `locking = "fine"` | The default: the whole analysis. |
/// | `locking = "races"` | No commutativity proofs. |
/// | `locking = "single"` | One lock, with inferred signals. |
/// | `on_panic = "poison"` | The default: a panic after a write poisons the monitor. |
/// | `on_panic = "continue"` | Never poisons. |
/// | `crate = path` | For a renamed or re-exported dependency. |
///
/// ```
/// use cortado::{Monitor, implicit_monitor};
///
/// #[implicit_monitor(locking = "single")]
/// #[derive(Default)]
/// struct Counter {
///     count: u64,
/// }
///
/// #[implicit_monitor]
/// impl Counter {
///     fn next(&mut self) -> u64 {
///         self.count += 1;
///         self.count
///     }
/// }
///
/// assert_eq!(Counter::default().next(), 1);
/// assert_eq!(Counter::PROTOCOL.locks(), 1);
/// ```
pub use cortado_macros::implicit_monitor;

/// Waits, inside a monitor's operation, until a guard holds. It needs no import.
///
/// With `timeout = duration` or `deadline = instant`, its value says whether the guard holds.
/// With `fair`, callers pass in the order in which they came; waits with the same `fair = name`
/// share one line. The guard can be a `let` chain, whose names stay in scope after it.
///
/// In an `async fn` it suspends the task, and `on_cancel = expression` says what to undo if the
/// future is dropped there.
///
/// ```
/// use std::time::Duration;
///
/// #[cortado::implicit_monitor]
/// #[derive(Default)]
/// struct Latch {
///     open: bool,
/// }
///
/// #[cortado::implicit_monitor]
/// impl Latch {
///     fn open(&mut self) {
///         self.open = true;
///     }
///
///     fn wait(&self, patience: Duration) -> bool {
///         waituntil!(self.open, timeout = patience)
///     }
/// }
///
/// let latch = Latch::default();
/// assert!(!latch.wait(Duration::from_millis(1)));
/// latch.open();
/// assert!(latch.wait(Duration::MAX));
/// ```
pub use cortado_macros::waituntil;

/// Runs an expression outside the monitor, in the middle of an operation.
///
/// It ends the region, evaluates the expression holding nothing, and begins a new region. Importing it
/// is optional.
///
/// ```
/// use cortado::implicit_monitor;
///
/// #[implicit_monitor]
/// #[derive(Default)]
/// struct Results {
///     finished: Vec<u32>,
/// }
///
/// #[implicit_monitor]
/// impl Results {
///     pub fn run(&mut self, job: impl FnOnce() -> u32) -> usize {
///         let outcome = unlocked!(job());
///         self.finished.push(outcome);
///         self.finished.len()
///     }
/// }
///
/// let results = Results::default();
/// assert_eq!(results.run(|| results.run(|| 1) as u32), 2);
/// ```
pub use cortado_macros::unlocked;

pub use cortado_runtime::{Monitor, Protocol};

/// Comes along with an import of the macro. Generated code names it, so the import counts as used.
#[doc(hidden)]
#[expect(non_upper_case_globals, reason = "it must have the macro's name")]
pub const waituntil: () = ();

/// Likewise.
#[doc(hidden)]
#[expect(non_upper_case_globals, reason = "it must have the macro's name")]
pub const unlocked: () = ();

/// What generated code names. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use cortado_macros::{expand, quote_source};
    pub use cortado_runtime::__private::*;
}

#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
