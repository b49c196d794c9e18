//! The options of the struct's attribute.

use crate::support::{on_threads, panic_message, watchdog, woken_by};
use cortado::{Monitor, implicit_monitor};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

mod reexport {
    pub use cortado as monitors;
}

macro_rules! two_lists {
    ($name:ident, $($options:tt)*) => {
        #[implicit_monitor($($options)*)]
        #[derive(Default)]
        struct $name { left: Vec<u32>, right: Vec<u32> }

        #[implicit_monitor]
        impl $name {
            fn push_left(&mut self, item: u32, then: impl FnOnce()) {
                self.left.push(item);
                then();
            }
            fn push_right(&mut self, item: u32, then: impl FnOnce()) {
                self.right.push(item);
                then();
            }
            fn pop_left(&mut self) -> Option<u32> {
                waituntil!(!self.left.is_empty());
                self.left.pop()
            }
        }
    };
}

two_lists!(Fine, locking = "fine", on_panic = "poison");
two_lists!(Races, locking = "races",);
two_lists!(Single, locking = "single");
two_lists!(Lenient, on_panic = "continue");
two_lists!(Renamed, crate = self::reexport::monitors);

#[test]
fn every_option_keeps_the_meaning() {
    macro_rules! check {
        ($($name:ident: $locks:literal),*) => {$(
            let lists = $name::default();
            lists.push_right(1, || {});
            assert_eq!(woken_by(|| lists.pop_left(), || lists.push_left(2, || {})), Some(2));
            assert_eq!($name::PROTOCOL.locks(), $locks, "{}", $name::PROTOCOL);
        )*};
    }
    watchdog(|| {
        check!(Fine: 2, Races: 2, Single: 1, Lenient: 2, Renamed: 2);
    });
}

#[test]
fn under_a_single_lock_outside_effects_never_interleave() {
    watchdog(|| {
        let (lists, inside) = (Single::default(), AtomicBool::new(false));
        let effect = || {
            assert!(!inside.swap(true, SeqCst));
            std::thread::yield_now();
            inside.store(false, SeqCst);
        };
        on_threads(2, |side| {
            for item in 0..500 {
                if side == 0 {
                    lists.push_left(item, effect);
                } else {
                    lists.push_right(item, effect);
                }
            }
        });
        assert_eq!(lists.pop_left(), Some(499));
    });
}

#[test]
fn continuing_keeps_the_write_and_signals_it() {
    watchdog(|| {
        let lists = Lenient::default();
        let fail = || assert_eq!(panic_message(|| lists.push_left(7, || panic!("late"))), "late");
        assert_eq!(woken_by(|| lists.pop_left(), fail), Some(7));
        assert!(!lists.is_poisoned());
    });
}

/// `busy` is true between regions only after a panic.
#[implicit_monitor(on_panic = "continue")]
#[derive(Default)]
struct Machine {
    busy: bool,
    runs: u32,
}

#[implicit_monitor]
impl Machine {
    fn run(&mut self, divisor: u32) {
        self.busy = true;
        self.runs += 6 / divisor;
        self.busy = false;
    }

    fn wait_until_stuck(&self) -> u32 {
        waituntil!(self.busy);
        self.runs
    }
}

#[test]
fn continuing_exposes_the_state_a_panic_leaves() {
    watchdog(|| {
        let machine = Machine::default();
        let run = || {
            machine.run(2);
            panic_message(|| machine.run(0));
        };
        assert_eq!(woken_by(|| machine.wait_until_stuck(), run), 3);
    });
}
