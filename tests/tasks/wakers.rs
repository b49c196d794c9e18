//! A waker is foreign code.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Wake, Waker};

use cortado::implicit_monitor;

use crate::by_hand::Task;
use crate::support::watchdog;

#[implicit_monitor(locking = "single")]
#[derive(Default)]
struct Gate {
    is_open: bool,
    knocks: u32,
}

#[implicit_monitor]
impl Gate {
    async fn pass(&mut self) {
        waituntil!(self.is_open);
    }

    async fn pass_in_turn(&mut self) {
        self.knocks += 1;
        waituntil!(self.is_open, fair);
    }

    fn set(&mut self, is_open: bool) {
        self.is_open = is_open;
    }

    fn knock(&mut self) -> u32 {
        self.knocks += 1;
        self.knocks
    }
}

/// Uses the monitor, and its list of waiters, when it is woken and when it is dropped.
struct Meddler(Arc<Gate>, Arc<AtomicUsize>);

impl Meddler {
    fn meddle(&self) {
        self.0.knock();
        _ = Task::new(self.0.pass()).poll();
        self.1.fetch_add(1, SeqCst);
    }
}

impl Wake for Meddler {
    fn wake(self: Arc<Self>) {
        self.meddle();
    }
}

impl Drop for Meddler {
    fn drop(&mut self) {
        self.meddle();
    }
}

#[test]
fn no_waker_is_woken_or_dropped_under_a_lock() {
    watchdog(|| {
        let (gate, calls) = (Arc::new(Gate::default()), Arc::new(AtomicUsize::new(0)));
        let poll = |task: &mut Task<'_, ()>| {
            task.poll_with(&Waker::from(Arc::new(Meddler(Arc::clone(&gate), Arc::clone(&calls)))))
        };
        let mut tasks = [
            Task::new(gate.pass()),
            Task::new(gate.pass_in_turn()),
            Task::new(gate.pass_in_turn()),
        ];
        let mut cancelled = Task::new(gate.pass());
        for _ in 0..2 {
            assert!(tasks.iter_mut().chain([&mut cancelled]).all(|task| poll(task).is_pending()));
        }
        drop(cancelled);
        assert_eq!(calls.load(SeqCst), 5, "four wakers were replaced, and one was left");
        gate.set(true);
        assert!(tasks.iter_mut().all(|task| poll(task).is_ready()));
        assert_eq!(calls.load(SeqCst), 5 + 3 * 3, "each was woken, and dropped, as was its last");
    });
}

#[test]
fn only_the_latest_waker_is_kept() {
    let gate = Gate::default();
    let mut task = Task::suspended(gate.pass());
    let old = std::mem::take(&mut task.wakes);
    assert!((0..100).all(|_| task.poll().is_pending()));
    assert_eq!([&old, &task.wakes].map(Arc::strong_count), [1, 2]);
    gate.set(true);
    task.finish();
}

#[test]
fn waking_many_polls_each_once() {
    let gate = Gate::default();
    let tasks = Vec::from_iter(
        (0..5000)
            .flat_map(|_| [Task::suspended(gate.pass()), Task::suspended(gate.pass_in_turn())]),
    );
    gate.set(true);
    tasks.into_iter().for_each(Task::finish);
    assert_eq!(gate.knock(), 5001);
}
