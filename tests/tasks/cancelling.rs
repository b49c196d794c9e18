//! Futures that are dropped, forgotten or left unpolled.

use std::mem;

use cortado::{Monitor, implicit_monitor};

use crate::by_hand::{Task, at_once};
use crate::support::panic_message;

#[implicit_monitor]
#[derive(Default)]
pub struct Permits {
    free: u32,
    waiting: u32,
    is_closed: bool,
}

#[implicit_monitor]
impl Permits {
    pub async fn acquire(&mut self) -> bool {
        waituntil!(self.free > 0 || self.is_closed);
        self.free -= u32::from(!self.is_closed);
        !self.is_closed
    }

    pub async fn acquire_in_turn(&mut self, count: u32) {
        self.waiting += 1;
        waituntil!(self.free >= count, fair, on_cancel = self.waiting -= 1);
        self.waiting -= 1;
        self.free -= count;
    }

    /// Takes them one at a time, and gives back what it has if it is cancelled.
    pub async fn gather(&mut self, count: u32) {
        for held in 0..count {
            self.one_more(held).await;
        }
    }

    async fn one_more(&mut self, held: u32) {
        waituntil!(self.free > 0, on_cancel = self.free += held);
        self.free -= 1;
    }

    pub fn release(&mut self, count: u32) {
        self.free += count;
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn waiting(&self) -> u32 {
        self.waiting
    }

    pub fn break_down(&mut self) {
        self.waiting += 1;
        panic!("broken");
    }
}

#[test]
fn a_waiter_that_is_woken_and_then_cancelled_passes_the_wake_up_on() {
    let permits = Permits::default();
    let [first, second] = [(); 2].map(|()| Task::suspended(permits.acquire()));
    permits.release(1);
    assert!(first.is_woken());
    drop(first);
    assert!(second.finish());
}

#[test]
fn a_permit_that_a_cancellation_returns_wakes_a_waiter() {
    let permits = Permits::default();
    permits.release(2);
    let (greedy, modest) = (Task::suspended(permits.gather(3)), Task::suspended(permits.acquire()));
    drop(greedy);
    assert!(modest.finish());
    assert!(at_once(permits.acquire()));
    Task::suspended(permits.acquire());
}

#[implicit_monitor]
#[derive(Default)]
struct Room {
    readers: u32,
    waiting_writers: u32,
    log: Vec<String>,
}

#[implicit_monitor]
impl Room {
    async fn read(&mut self) {
        waituntil!(self.waiting_writers == 0);
        self.readers += 1;
    }

    async fn write(&mut self, name: String) {
        self.waiting_writers += 1;
        waituntil!(
            self.readers == 0,
            on_cancel = {
                self.waiting_writers -= 1;
                self.log.push(name);
            }
        );
        self.waiting_writers -= 1;
        self.log.push(name + " wrote");
    }

    fn log(&self) -> Vec<String> {
        self.log.clone()
    }
}

#[test]
fn a_cancelled_writer_lets_readers_in_and_never_writes() {
    let room = Room::default();
    at_once(room.read());
    let (writer, reader) =
        (Task::suspended(room.write("first".to_owned())), Task::suspended(room.read()));
    drop(writer);
    reader.finish();
    assert_eq!(room.log(), ["first"]);
}

#[test]
fn on_cancel_runs_only_if_the_future_is_suspended_at_that_wait() {
    let room = Room::default();
    drop(room.write("never polled".to_owned()));
    at_once(room.write("second".to_owned()));
    assert_eq!(room.log(), ["second wrote"]);
}

#[test]
fn a_cancelled_waiter_leaves_its_line_from_any_place() {
    for cancelled in 0..3 {
        for is_woken in [false, true] {
            let permits = Permits::default();
            let mut line =
                Vec::from_iter((0..3).map(|_| Task::suspended(permits.acquire_in_turn(1))));
            permits.release(2 * u32::from(is_woken));
            drop(line.remove(cancelled));
            permits.release(2 * u32::from(!is_woken));
            assert_eq!(permits.waiting(), 2);
            line.into_iter().for_each(Task::finish);
        }
    }
}

#[test]
fn a_future_that_nobody_polls_takes_only_one_signal() {
    let permits = Permits::default();
    let [idle, second, third] = [(); 3].map(|()| Task::suspended(permits.acquire()));
    permits.release(1);
    permits.release(1);
    assert!(idle.is_woken() && second.finish() && third.finish());
}

#[test]
fn a_future_that_nobody_polls_does_not_keep_a_close_from_the_others() {
    let permits = Permits::default();
    let [_idle, second] = [(); 2].map(|()| Task::suspended(permits.acquire()));
    permits.close();
    assert!(!second.finish());
}

#[test]
fn a_forgotten_future_leaves_the_monitor_free_to_move() {
    let permits = Permits::default();
    mem::forget([(); 2].map(|()| Task::suspended(permits.acquire())));
    let moved = Box::new(permits);
    let later = Task::suspended(moved.acquire());
    (0..3).for_each(|_| moved.release(1));
    assert!(later.finish());
}

#[test]
fn a_forgotten_future_keeps_its_place_in_a_line() {
    let permits = Permits::default();
    mem::forget(Task::suspended(permits.acquire_in_turn(1)));
    permits.release(2);
    assert!(!Task::suspended(permits.acquire_in_turn(1)).is_woken());
}

#[test]
fn poison_reaches_tasks_and_a_drop_does_not_panic_for_it() {
    let permits = Permits::default();
    let (waiter, dropped) =
        (Task::suspended(permits.acquire()), Task::suspended(permits.acquire_in_turn(1)));
    assert_eq!(panic_message(|| permits.break_down()), "broken");
    drop(dropped);
    assert!(permits.is_poisoned() && panic_message(|| waiter.finish()).contains("poisoned"));
}
