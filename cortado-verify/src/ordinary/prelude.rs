//! The types, traits and macros of a user who notices everything. Compiled programs include this file.

use std::cell::RefCell;
use std::ops::{Add, AddAssign, Deref};
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static EVENTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static LINE: RefCell<Option<u32>> = const { RefCell::new(None) };
}

pub fn note(event: impl Into<String>) {
    EVENTS.with_borrow_mut(|events| events.push(event.into()));
}

/// Notes what `call` gives, or on which line after `first_line` it panics. Returns whether it did not.
pub fn attempt<T: std::fmt::Debug>(first_line: u32, call: impl FnOnce() -> T) -> bool {
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    let line = LINE.take().map(|line| line.wrapping_sub(first_line));
    note(outcome.as_ref().map_or_else(|_| format!("panic at {line:?}"), |it| format!("{it:?}")));
    outcome.is_ok()
}

/// Runs the plain struct's script and the monitor's with the seed on the command line, and fails if
/// they note different things.
pub fn main(cases: &[[fn(u64); 2]]) -> std::process::ExitCode {
    let numbers: Vec<u64> = std::env::args().filter_map(|it| it.parse().ok()).collect();
    panic::set_hook(Box::new(|panic| {
        LINE.set(panic.location().filter(|it| it.file().ends_with("batch.rs")).map(|it| it.line()));
    }));
    let mut compared = 0;
    for seed in numbers[1]..numbers[1] + 12 {
        let [expected, found] = cases[numbers[0] as usize].map(|script| {
            script(seed);
            EVENTS.take()
        });
        if expected != found {
            let agreed = expected.iter().zip(&found).take_while(|(a, b)| a == b).count();
            let [expected, found] = [expected, found].map(|it| {
                it[agreed.saturating_sub(3)..].iter().take(8).cloned().collect::<Vec<_>>()
            });
            println!("the plain struct notes {expected:?}\nthe monitor notes {found:?}");
            return std::process::ExitCode::FAILURE;
        }
        compared += expected.len();
    }
    println!("{compared}");
    std::process::ExitCode::SUCCESS
}

#[derive(Debug)]
pub struct Noisy(pub &'static str);

impl Noisy {
    pub fn one(&self) -> u32 {
        1
    }
}

impl Clone for Noisy {
    fn clone(&self) -> Self {
        note(format!("clone {}", self.0));
        Self(self.0)
    }
}

impl PartialEq for Noisy {
    fn eq(&self, other: &Self) -> bool {
        note(format!("compare {} with {}", self.0, other.0));
        self.0 == other.0
    }
}

impl Drop for Noisy {
    fn drop(&mut self) {
        note(format!("drop {}", self.0));
    }
}

/// Panics when it is dropped, if it holds 2.
pub struct Bomb(pub u32);

impl Bomb {
    pub fn value(&self) -> u32 {
        self.0
    }
}

impl Drop for Bomb {
    fn drop(&mut self) {
        assert!(self.0 != 2 || std::thread::panicking());
    }
}

pub struct Inner {
    pub size: u32,
}

/// Panics when it is dereferenced, if it holds 2.
pub struct Lazy(pub Inner);

impl Deref for Lazy {
    type Target = Inner;

    fn deref(&self) -> &Inner {
        note("deref");
        assert!(self.0.size != 2);
        &self.0
    }
}

/// Its operators agree neither with each other nor with those of integers.
#[derive(Clone, Copy)]
pub struct Decay(pub u32);

impl Add<u32> for Decay {
    type Output = u32;

    fn add(self, old: u32) -> u32 {
        self.0.max(old.div_euclid(2))
    }
}

impl Add<Decay> for u32 {
    type Output = u32;

    fn add(self, decay: Decay) -> u32 {
        self.min(decay.0)
    }
}

impl AddAssign<Decay> for u32 {
    fn add_assign(&mut self, decay: Decay) {
        *self = self.wrapping_sub(decay.0).min(9);
    }
}

/// Traits whose methods have the names of std's, and are found first.
pub mod impostors {
    use std::collections::VecDeque;
    use std::ops::Range;

    pub trait Samples {
        fn from_secs(seconds: usize) -> Self;
        fn fill(&mut self, sample: u8);
        fn reverse(&mut self);
    }

    impl Samples for Vec<u8> {
        fn from_secs(seconds: usize) -> Self {
            vec![7; seconds]
        }

        fn fill(&mut self, sample: u8) {
            self.resize(4, sample);
        }

        fn reverse(&mut self) {
            self.pop();
        }
    }

    pub trait Rotate {
        fn first(&mut self) -> Option<u32>;
    }

    impl Rotate for VecDeque<u32> {
        fn first(&mut self) -> Option<u32> {
            self.pop_back()
        }
    }

    pub trait Clear {
        fn abs(&mut self);
    }

    impl Clear for u32 {
        fn abs(&mut self) {
            *self = 0;
        }
    }

    pub trait Search {
        fn find(self, wanted: impl Fn(&u32) -> bool) -> Option<u32>;
    }

    impl Search for Range<u32> {
        fn find(self, wanted: impl Fn(&u32) -> bool) -> Option<u32> {
            Some(self.end).filter(wanted)
        }
    }

    #[expect(clippy::len_without_is_empty, reason = "only the name matters")]
    pub trait Used {
        fn len(&self) -> usize;
    }

    impl<const N: usize> Used for [u8; N] {
        fn len(&self) -> usize {
            self.iter().filter(|it| **it != 0).count()
        }
    }
}
