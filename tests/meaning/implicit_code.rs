//! `Drop` and `Deref` run where the source has them, and their panics count where they happen.

use std::ops::Deref;
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use cortado::{Monitor, implicit_monitor};

use crate::support::{panic_message, watchdog};

struct OnDrop(Box<dyn FnMut() + Send>);

impl OnDrop {
    fn new(action: impl FnMut() + Send + 'static) -> Self {
        Self(Box::new(action))
    }

    fn failing() -> Self {
        Self::new(|| panic!("in drop"))
    }

    fn weight(&self) -> u32 {
        7
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        (self.0)();
    }
}

struct Settings {
    is_loud: bool,
}

struct Unloadable;

impl Deref for Unloadable {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        panic!("in deref")
    }
}

static SETTINGS: Unloadable = Unloadable;

macro_rules! shift {
    ($name:ident, $($option:tt)*) => {
        #[implicit_monitor($($option)*)]
        #[derive(Default)]
        struct $name {
            started: u32,
            finished: u32,
        }

        #[implicit_monitor]
        #[allow(dead_code, reason = "each test calls some")]
        impl $name {
            pub fn drop_in_a_block(&mut self, job: OnDrop) {
                { let _job = job; }
                self.started = 1;
                self.finished = 1;
            }

            fn retire(&self, _job: OnDrop) {}

            pub fn drop_in_a_helper(&mut self, job: OnDrop) {
                self.retire(job);
                self.started = 1;
                self.finished = 1;
            }

            pub fn deref_first(&mut self) -> bool {
                let is_loud = SETTINGS.is_loud;
                self.started = 1;
                self.finished = 1;
                is_loud
            }

            pub fn drop_a_temporary(&mut self) {
                self.started = OnDrop::failing().weight();
                self.finished = self.started;
            }

            pub fn counts(&self) -> (u32, u32) {
                (self.started, self.finished)
            }
        }
    };
}

shift!(Shift, on_panic = "poison");
shift!(LenientShift, on_panic = "continue");
shift!(SingleShift, locking = "single");

#[test]
fn a_write_is_not_seen_before_a_drop_that_precedes_it() {
    watchdog(|| {
        for finish in [Shift::drop_in_a_block, Shift::drop_in_a_helper] {
            let shift = Arc::new(Shift::default());
            let (seen_by_drop, again) = (std::sync::mpsc::channel(), Arc::clone(&shift));
            let (sender, gate) = (seen_by_drop.0, Arc::new(Barrier::new(2)));
            // If the reader is not held up by a lock, it answers while the drop is in progress.
            let job = OnDrop::new({
                let gate = Arc::clone(&gate);
                move || {
                    gate.wait();
                    let early = seen_by_drop.1.recv_timeout(Duration::from_millis(50));
                    assert_ne!(early, Ok((1, 1)));
                }
            });
            let reader = thread::spawn(move || {
                gate.wait();
                _ = sender.send(again.counts());
            });
            finish(&shift, job);
            reader.join().unwrap();
            assert_eq!(shift.counts(), (1, 1));
        }
    });
}

#[test]
fn a_panic_in_implicit_code_before_any_write_does_not_poison() {
    let shift = Shift::default();
    assert_eq!(panic_message(|| shift.drop_in_a_block(OnDrop::failing())), "in drop");
    assert_eq!(panic_message(|| shift.drop_in_a_helper(OnDrop::failing())), "in drop");
    assert_eq!(panic_message(|| shift.deref_first()), "in deref");
    assert_eq!(shift.counts(), (0, 0));
}

#[test]
fn statements_after_a_panic_in_implicit_code_have_no_effect() {
    let shift = LenientShift::default();
    assert_eq!(panic_message(|| shift.drop_in_a_block(OnDrop::failing())), "in drop");
    assert_eq!(panic_message(|| shift.deref_first()), "in deref");
    assert_eq!(shift.counts(), (0, 0));
}

#[test]
fn a_panic_in_the_drop_of_a_temporary_after_a_write_poisons() {
    let (fine, single) = (Shift::default(), SingleShift::default());
    assert_eq!(panic_message(|| fine.drop_a_temporary()), "in drop");
    assert_eq!(panic_message(|| single.drop_a_temporary()), "in drop");
    assert!(fine.is_poisoned() && single.is_poisoned());
}

#[implicit_monitor]
#[derive(Default)]
struct Shelf {
    is_full: bool,
    items: Vec<OnDrop>,
}

#[implicit_monitor]
impl Shelf {
    pub fn stock(&mut self, item: OnDrop) {
        if self.is_full {
            return;
        }
        self.items.push(item);
        self.is_full = true;
    }

    pub fn count(&self) -> usize {
        self.items.len()
    }
}

#[test]
fn a_leftover_parameter_drops_after_the_locks_are_released() {
    watchdog(|| {
        let (shelf, (sender, counts)) = (Arc::new(Shelf::default()), std::sync::mpsc::channel());
        let again = Arc::clone(&shelf);
        shelf.stock(OnDrop::new(|| {}));
        shelf.stock(OnDrop::new(move || sender.send(again.count()).unwrap()));
        assert_eq!(counts.try_recv(), Ok(1));
    });
}

#[derive(Default)]
struct Lamps([bool; 2]);

impl Lamps {
    fn is_lit(&self, lamp: usize) -> bool {
        self.0[lamp]
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Porch {
    lamps: Lamps,
}

#[implicit_monitor]
impl Porch {
    fn is_lit(&self, lamp: usize) -> bool {
        self.lamps.is_lit(lamp)
    }

    pub fn light(&mut self) {
        self.lamps = Lamps([true; 2]);
    }

    pub fn wait_for(&self, lamp: usize) {
        waituntil!(self.is_lit(lamp));
    }
}

#[test]
fn a_panic_in_a_guards_helper_does_not_poison() {
    watchdog(|| {
        let porch = Porch::default();
        assert!(panic_message(|| porch.wait_for(2)).starts_with("index out of bounds"));
        assert!(!porch.is_poisoned());
        porch.light();
        porch.wait_for(1);
    });
}
