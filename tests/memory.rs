//! What a monitor costs in memory.

#[path = "support/allocations.rs"]
mod allocations;
mod support;

use cortado::implicit_monitor;
use std::collections::VecDeque;
use std::hint::black_box;
use std::pin::pin;
use std::sync::Barrier;
use std::task::{Context, Waker};
use std::time::Duration;
use support::{on_threads, watchdog, woken_by};

fn allocations_in(f: impl FnOnce()) -> u64 {
    let before = allocations::on_this_thread();
    f();
    allocations::on_this_thread() - before
}

#[implicit_monitor]
struct Queue<T> {
    slots: Vec<Option<T>>,
    first: usize,
    last: usize,
    count: usize,
}

#[implicit_monitor]
impl<T> Queue<T> {
    fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| None).collect();
        Self { slots, first: 0, last: 0, count: 0 }
    }

    fn put(&mut self, item: T) {
        waituntil!(self.count < self.slots.len());
        self.slots[self.last] = Some(item);
        self.last = (self.last + 1) % self.slots.len();
        self.count += 1;
    }

    fn take(&mut self) -> T {
        waituntil!(self.count > 0);
        let item = self.slots[self.first].take();
        self.first = (self.first + 1) % self.slots.len();
        self.count -= 1;
        item.expect("a counted slot is full")
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Turns {
    turn: usize,
}

#[implicit_monitor]
impl Turns {
    fn play(&mut self, me: usize, players: usize) {
        waituntil!(self.turn == me);
        self.turn = (me + 1) % players;
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Latch {
    open: bool,
}

#[implicit_monitor]
impl Latch {
    fn open(&mut self) {
        self.open = true;
    }
    fn wait(&self, timeout: Option<Duration>) -> bool {
        waituntil!(self.open, timeout = timeout)
    }
}

/// parking_lot allocates when a thread first sleeps, to grow its global table.
fn sleep_once() {
    assert!(!Latch::default().wait(Some(Duration::from_millis(20))));
}

/// Each thread's allocations over `rounds` calls of `step(thread, round)`.
fn steady_allocations(
    threads: usize,
    rounds: usize,
    step: impl Fn(usize, usize) + Sync,
) -> Vec<u64> {
    let warm = Barrier::new(threads);
    on_threads(threads, |thread| {
        sleep_once();
        warm.wait();
        allocations_in(|| (0..rounds).for_each(|round| step(thread, round)))
    })
}

#[test]
fn the_counter_sees_an_allocation() {
    assert_eq!(allocations_in(|| drop(black_box(Box::new(1)))), 1);
}

#[test]
fn a_contended_ring_does_not_allocate() {
    watchdog(|| {
        let queue = Queue::new(2);
        let counts = steady_allocations(4, 5000, |thread, round| {
            if thread < 2 {
                queue.put(round);
            } else {
                assert!(queue.take() < 5000);
            }
        });
        assert_eq!(counts, [0; 4]);
    });
}

#[test]
fn a_guard_on_a_local_does_not_allocate() {
    watchdog(|| {
        let turns = Turns::default();
        assert_eq!(steady_allocations(6, 300, |me, _| turns.play(me, 6)), [0; 6]);
    });
}

#[test]
fn a_timed_sleep_does_not_allocate() {
    watchdog(|| {
        let latch = Latch::default();
        let time_out = |_, _| assert!(!latch.wait(Some(Duration::from_millis(2))));
        assert_eq!(steady_allocations(2, 10, time_out), [0; 2]);
    });
}

#[test]
fn a_latch_is_small_and_owns_no_heap() {
    assert!(size_of::<Latch>() <= 24, "{} bytes", size_of::<Latch>());
    assert_eq!(
        allocations_in(|| {
            black_box(&Latch::default());
        }),
        0
    );
    watchdog(|| {
        let latch = Latch::default();
        assert!(woken_by(|| latch.wait(None), || latch.open()));
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Tickets {
    served: u32,
    waiting: u32,
}

#[implicit_monitor]
impl Tickets {
    async fn wait_for(&mut self, ticket: u32) {
        self.waiting += 1;
        waituntil!(self.served >= ticket, on_cancel = self.waiting -= 1);
        waituntil!(self.served > ticket, fair);
    }

    fn serve(&mut self) {
        self.served += 1;
    }
}

#[test]
fn a_task_waits_and_is_cancelled_without_allocating() {
    let (tickets, context) = (Tickets::default(), &mut Context::from_waker(Waker::noop()));
    let allocations = allocations_in(|| {
        let mut tasks = [pin!(tickets.wait_for(1)), pin!(tickets.wait_for(1))];
        for is_ready in [false, false, true] {
            assert!(pin!(tickets.wait_for(9)).poll(context).is_pending());
            assert!(
                tasks.iter_mut().all(|task| task.as_mut().poll(context).is_ready() == is_ready)
            );
            tickets.serve();
        }
    });
    assert_eq!(allocations, 0);
}

#[implicit_monitor]
struct Backlog {
    items: VecDeque<[u8; 1024]>,
    bound: usize,
}

#[implicit_monitor]
impl Backlog {
    fn new(bound: usize) -> Self {
        Self { items: VecDeque::new(), bound }
    }

    fn put(&mut self) {
        waituntil!(self.items.len() < self.bound);
        self.items.push_back([0; 1024]);
    }

    fn take(&mut self) {
        waituntil!(!self.items.is_empty());
        self.items.pop_front();
    }
}

#[test]
fn a_queue_takes_memory_for_its_items_and_not_for_its_bound() {
    let backlog = Backlog::new(usize::MAX);
    let pass = |count: usize| {
        (0..count).for_each(|_| backlog.put());
        (0..count).for_each(|_| backlog.take());
    };
    assert!(allocations_in(|| pass(3)) <= 2);
    assert_eq!(allocations_in(|| (0..1000).for_each(|_| pass(3))), 0);
}
