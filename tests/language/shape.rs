//! What may be declared, and where.

use crate::support::{on_threads, watchdog, woken_by};
use cortado::implicit_monitor;
use std::fmt;

/// A documented monitor.
#[implicit_monitor]
#[derive(Default)]
pub struct Tally {
    /// A documented field.
    total: u64,
}

/// A documented block.
#[implicit_monitor]
impl Tally {
    /// A documented constant.
    pub const STEP: u64 = 3;

    /// A documented operation.
    #[inline]
    pub fn step(&mut self) {
        self.total += Self::STEP;
    }

    pub fn add_through_shared(&self, amount: u64) {
        self.total += Self::doubled(amount);
    }

    #[must_use]
    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn doubled(amount: u64) -> u64 {
        amount * 2
    }
}

impl Tally {
    fn step_twice(&self) {
        self.step();
        self.step();
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} so far", self.total())
    }
}

#[test]
fn either_receiver_may_write_and_callers_see_a_shared_reference() {
    watchdog(|| {
        let step: fn(&Tally) = Tally::step;
        let tally = Tally::default();
        on_threads(4, |_| {
            for _ in 0..1000 {
                step(&tally);
                tally.add_through_shared(1);
            }
        });
        assert_eq!(tally.total(), 4000 * (Tally::STEP + Tally::doubled(1)));
    });
}

#[test]
fn other_impl_blocks_call_the_operations() {
    let tally = Tally::default();
    tally.step_twice();
    assert_eq!(tally.to_string(), "6 so far");
}

#[implicit_monitor]
struct Window<'a, T: Clone = u8, const N: usize = 2>
where
    T: PartialOrd,
{
    label: &'a str,
    items: [Option<T>; N],
    filled: usize,
}

#[implicit_monitor]
impl<'w, E, const LEN: usize> Window<'w, E, LEN>
where
    E: Clone + PartialOrd,
{
    fn new(label: &'w str) -> Self {
        Self { label, items: [const { None }; LEN], filled: 0 }
    }

    fn push(&mut self, item: impl Into<E>) {
        waituntil!(self.filled < LEN);
        self.items[self.filled] = Some(item.into());
        self.filled += 1;
    }

    fn map_when_full<U, F>(&self, f: F) -> Vec<U>
    where
        F: FnMut(E) -> U,
    {
        waituntil!(self.filled == LEN);
        self.items.iter().flatten().cloned().map(f).collect()
    }

    fn label(&self) -> &'w str {
        self.label
    }
}

#[test]
fn generics_may_be_named_differently_in_the_struct_and_the_block() {
    watchdog(|| {
        let label = String::from("pair");
        let window: Window<'_> = Window::new(&label);
        let doubled = woken_by(
            || window.map_when_full(|item| u32::from(item) * 2),
            || {
                window.push(200);
                window.push(true);
            },
        );
        assert_eq!(doubled, [400, 2]);
        assert_eq!(window.label(), "pair");
    });
}

#[test]
fn a_monitor_may_be_declared_in_a_function_and_name_its_items() {
    const START: i32 = -2;
    struct Level(i32);

    #[implicit_monitor]
    struct Local {
        level: Level,
    }

    #[implicit_monitor]
    impl Local {
        fn new() -> Self {
            Self { level: Level(START) }
        }
        fn raise(&mut self) -> i32 {
            self.level.0 += 1;
            self.level.0
        }
    }

    let local = Local::new();
    assert_eq!([local.raise(), local.raise()], [-1, 0]);
}

mod child {
    #[cortado::implicit_monitor]
    pub(super) struct Tally {
        total: u64,
    }

    #[cortado::implicit_monitor]
    impl Tally {
        pub(super) fn new() -> Self {
            Self { total: super::Tally::STEP }
        }
        pub(super) fn total(&self) -> u64 {
            self.total + self::BONUS
        }
    }

    const BONUS: u64 = 100;
}

#[test]
fn a_child_module_keeps_its_names_paths_and_visibilities() {
    assert_eq!(child::Tally::new().total(), 103);
}

#[implicit_monitor]
#[derive(Default)]
struct Names {
    r#type: u32,
    lock: u32,
    state: u32,
    poison: u32,
}

#[implicit_monitor]
impl Names {
    fn r#move(&mut self, (guard, this): (u32, u32), mut lock: u32, _: bool) {
        lock += 1;
        self.r#type = guard;
        self.lock = lock;
        self.state = this;
        self.poison += 1;
    }

    fn state(&self) -> [u32; 4] {
        [self.r#type, self.lock, self.state, self.poison]
    }

    fn with_nested_items(&self) -> u32 {
        struct Inner {
            lock: u32,
        }
        impl Inner {
            fn get(&self) -> u32 {
                self.lock
            }
        }
        Inner { lock: 100 }.get() + self.lock
    }
}

#[test]
fn raw_identifiers_patterns_and_likely_names_do_not_collide() {
    let names = Names::default();
    names.r#move((7, 8), 4, true);
    assert_eq!(names.state(), [7, 5, 8, 1]);
}

#[test]
fn self_in_a_nested_item_is_not_the_monitor() {
    let names = Names::default();
    names.r#move((0, 0), 4, true);
    assert_eq!(names.with_nested_items(), 105);
}
