//! An `async fn` that begins with its only wait is begun anew after each suspension. Nothing may show it.

use std::collections::HashMap;
use std::rc::Rc;

use cortado::implicit_monitor;

use crate::by_hand::{Task, at_once};

#[implicit_monitor]
#[derive(Default)]
struct Counter {
    free: u32,
    notes: HashMap<String, u32>,
}

#[implicit_monitor]
impl Counter {
    async fn take_in_turn(&mut self, count: u32) -> u32 {
        waituntil!(self.free >= count, fair);
        self.free -= count;
        self.free
    }

    async fn gather(&mut self, mut missing: u32, mut seen: Vec<u32>) -> Vec<u32> {
        loop {
            waituntil!(self.free > 0);
            self.free -= 1;
            missing -= 1;
            seen.push(missing);
            if missing == 0 {
                break seen;
            }
        }
    }

    async fn note(&self, name: String) -> (String, u32) {
        waituntil!(let Some(&value) = self.notes.get(&name));
        (name, value)
    }

    async fn spend(&mut self, _receipt: Rc<()>) -> Result<u32, std::num::TryFromIntError> {
        waituntil!(self.free > 0);
        self.free -= 1;
        Ok(u8::try_from(self.free)?.into())
    }

    fn add(&mut self, count: u32) {
        self.free += count;
    }

    fn write(&mut self, name: &str, value: u32) {
        self.notes.insert(name.to_owned(), value);
    }
}

#[test]
fn a_line_keeps_its_order_across_attempts() {
    let counter = Counter::default();
    let mut large = Task::suspended(counter.take_in_turn(2));
    counter.add(1);
    let mut small = Task::suspended(counter.take_in_turn(1));
    assert!(large.poll().is_pending() && small.poll().is_pending());
    counter.add(4);
    let newcomer = Task::suspended(counter.take_in_turn(1));
    assert_eq!([large, small, newcomer].map(Task::finish), [3, 2, 1]);
    assert_eq!(at_once(counter.take_in_turn(1)), 0);
}

#[test]
fn a_task_that_is_dropped_between_attempts_passes_its_turn_on() {
    for has_been_signalled in [false, true] {
        let counter = Counter::default();
        counter.add(1);
        let [first, second] = [2, 1].map(|count| Task::suspended(counter.take_in_turn(count)));
        counter.add(has_been_signalled.into());
        drop(first);
        assert_eq!(second.finish(), u32::from(has_been_signalled));
    }
}

#[test]
fn parameters_keep_what_earlier_rounds_of_a_loop_did() {
    let counter = Counter::default();
    counter.add(1);
    let mut task = Task::suspended(counter.gather(4, vec![9]));
    counter.add(2);
    assert!(task.is_woken() && task.poll().is_pending());
    counter.add(1);
    assert_eq!(task.finish(), [9, 3, 2, 1, 0]);
}

#[test]
fn a_parameter_that_signallers_were_shown_comes_back() {
    let counter = Counter::default();
    let [first, second] = ["a", "b"].map(|name| Task::suspended(counter.note(name.to_owned())));
    counter.write("b", 2);
    assert!(!first.is_woken());
    assert_eq!(second.finish(), ("b".to_owned(), 2));
    counter.write("a", 1);
    assert_eq!(first.finish(), ("a".to_owned(), 1));
}

#[test]
fn a_parameter_is_dropped_at_the_end_however_that_comes() {
    let (counter, receipt) = (Counter::default(), Rc::new(()));
    let [failing, cancelled] = [(); 2].map(|()| Task::suspended(counter.spend(receipt.clone())));
    assert_eq!(Rc::strong_count(&receipt), 3);
    drop(cancelled);
    counter.add(257);
    assert!(failing.finish().is_err());
    assert_eq!(at_once(counter.spend(receipt.clone())), Ok(255));
    assert_eq!(Rc::strong_count(&receipt), 1);
}

#[cfg(feature = "timer")]
#[test]
fn a_limit_is_worked_out_once() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Level {
        height: u32,
    }

    #[implicit_monitor]
    impl Level {
        async fn reach(&self, limit: impl Fn() -> std::time::Duration) -> bool {
            waituntil!(self.height >= 2, timeout = limit())
        }

        fn raise(&mut self) {
            self.height += 1;
        }
    }

    let (level, calls) = (Level::default(), std::cell::Cell::new(0));
    let mut task = Task::suspended(level.reach(|| {
        calls.set(calls.get() + 1);
        std::time::Duration::from_secs(3600)
    }));
    level.raise();
    assert!(task.poll().is_pending());
    level.raise();
    assert!(task.finish() && calls.get() == 1);
}

#[test]
fn an_item_after_the_wait_is_the_one_that_its_guard_means() {
    const MARGIN: u32 = 100;

    #[implicit_monitor]
    #[derive(Default)]
    struct Level {
        height: u32,
    }

    #[implicit_monitor]
    impl Level {
        async fn exceed(&self, mark: u32) {
            waituntil!(self.height > mark + MARGIN);
            const MARGIN: u32 = 0;
        }

        async fn reach_half(&self, mark: u32) -> u32 {
            loop {
                waituntil!(self.height >= half(mark));
                fn half(mark: u32) -> u32 {
                    mark / 2
                }
                if self.height < MARGIN {
                    break self.height;
                }
            }
        }

        fn raise(&mut self) {
            self.height += 1;
        }
    }

    let level = Level::default();
    let tasks = (Task::suspended(level.exceed(0)), Task::suspended(level.reach_half(2)));
    level.raise();
    assert_eq!((tasks.0.finish(), tasks.1.finish()), ((), 1));
}
