//! The queues and the paper's ten monitors, written by hand on the mounting module's `sync`.
//!
//! Each has the operations that its load calls, a condition for each guard, and a lock for each
//! independent part of its state. It wakes only when a guard may have become true.

#[path = "../loads/paper.rs"]
mod loads;

use std::collections::VecDeque;
use std::marker::PhantomData;

use super::sync::{Condition, Lock};

pub use loads::load;

/// A `VecDeque` is a ring that wraps without dividing, so it stands for every bounded queue.
pub struct Queue<T> {
    items: Lock<VecDeque<T>>,
    capacity: usize,
    not_full: Condition,
    not_empty: Condition,
}

pub type BoundedDeque<T> = Queue<T>;
type ArrayBlockingQueue<T> = Queue<T>;

impl<T> Queue<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Lock::new(VecDeque::with_capacity(capacity)),
            capacity,
            not_full: Condition::default(),
            not_empty: Condition::default(),
        }
    }

    pub fn put(&self, item: T) {
        let has_room = |items: &VecDeque<T>| items.len() < self.capacity;
        let mut items = self.not_full.wait_until(self.items.lock(), has_room);
        items.push_back(item);
        self.not_empty.wake_one(items);
    }

    pub fn take(&self) -> T {
        let mut items = self.not_empty.wait_until(self.items.lock(), |items| !items.is_empty());
        let item = items.pop_front().expect("the queue is not empty");
        self.not_full.wake_one(items);
        item
    }
}

/// A queue whose producers never wait.
struct SinkQueue<T> {
    items: Lock<VecDeque<T>>,
    capacity: usize,
    not_empty: Condition,
}

impl<T> SinkQueue<T> {
    fn new(capacity: usize) -> Self {
        Self {
            items: Lock::new(VecDeque::with_capacity(capacity)),
            capacity,
            not_empty: Condition::default(),
        }
    }

    fn unbounded() -> Self {
        Self { capacity: usize::MAX, ..Self::new(0) }
    }

    fn enqueue(&self, item: T) -> bool {
        let mut items = self.items.lock();
        if items.len() == self.capacity {
            return false;
        }
        items.push_back(item);
        self.not_empty.wake_one(items);
        true
    }

    fn dequeue(&self) -> T {
        let mut items = self.not_empty.wait_until(self.items.lock(), |items| !items.is_empty());
        items.pop_front().expect("the queue is not empty")
    }
}

struct CountablePool {
    alive: Lock<u32>,
    size: u32,
    has_room: Condition,
}

impl CountablePool {
    fn new(size: u32) -> Self {
        Self { alive: Lock::new(0), size, has_room: Condition::default() }
    }

    fn enter(&self) {
        *self.has_room.wait_until(self.alive.lock(), |&alive| alive < self.size) += 1;
    }

    fn exit(&self) {
        let mut alive = self.alive.lock();
        *alive -= 1;
        self.has_room.wake_one(alive);
    }

    fn alive(&self) -> u32 {
        *self.alive.lock()
    }
}

struct Throttle(CountablePool);

impl Throttle {
    fn new(limit: i32) -> Self {
        Self(CountablePool::new(limit.unsigned_abs()))
    }

    fn before_access(&self) {
        self.0.enter();
    }

    fn after_access(&self) {
        self.0.exit();
    }
}

struct JobWrapper {
    ended: Lock<u32>,
    jobs: u32,
    all_ended: Condition,
}

impl JobWrapper {
    fn new(jobs: u32) -> Self {
        Self { ended: Lock::new(0), jobs, all_ended: Condition::default() }
    }

    fn job_done(&self) {
        let mut ended = self.ended.lock();
        *ended += 1;
        if *ended == self.jobs {
            self.all_ended.wake_all(ended);
        }
    }

    fn wait_for_jobs(&self) {
        drop(self.all_ended.wait_until(self.ended.lock(), |&ended| ended >= self.jobs));
    }
}

#[derive(Default)]
struct Pause {
    paused: bool,
    held: u32,
}

#[derive(Default)]
struct PausableExecutor {
    state: Lock<Pause>,
    resumed: Condition,
}

/// It lacks only the count of held workers, which costs nothing unless one sleeps.
type RealmExecutor = PausableExecutor;

impl PausableExecutor {
    fn new() -> Self {
        Self::default()
    }

    fn pause(&self) {
        self.state.lock().paused = true;
    }

    fn resume(&self) {
        let mut state = self.state.lock();
        if state.paused {
            state.paused = false;
            self.resumed.wake_all(state);
        }
    }

    fn held(&self) -> u32 {
        self.state.lock().held
    }

    fn before_execute(&self) {
        let mut state = self.state.lock();
        if state.paused {
            state.held += 1;
            self.resumed.wait_until(state, |state| !state.paused).held -= 1;
        }
    }
}

#[derive(Default)]
struct Progress {
    total: u32,
    running: u32,
    finished: u32,
}

#[derive(Default)]
struct ProgressTracker {
    progress: Lock<Progress>,
    next_id: Lock<u32>,
    done: Condition,
}

impl ProgressTracker {
    fn new() -> Self {
        Self::default()
    }

    fn add(&self, items: u32) {
        self.update(|progress| progress.total += items);
    }

    fn start(&self) {
        self.progress.lock().running += 1;
    }

    fn finish(&self) {
        self.update(|progress| {
            progress.running -= 1;
            progress.finished += 1;
        });
    }

    fn skip(&self, items: u32) {
        self.update(|progress| progress.finished += items);
    }

    fn next_id(&self) -> u32 {
        let mut id = self.next_id.lock();
        *id += 1;
        *id
    }

    fn running(&self) -> u32 {
        self.progress.lock().running
    }

    fn finished(&self) -> u32 {
        self.progress.lock().finished
    }

    fn wait_until_done(&self) {
        drop(self.done.wait_until(self.progress.lock(), |now| now.finished == now.total));
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        let mut progress = self.progress.lock();
        change(&mut progress);
        if progress.finished == progress.total {
            self.done.wake_all(progress);
        }
    }
}

#[derive(Default)]
struct Run {
    unacked: i32,
    running: bool,
}

struct WrongState;

#[derive(Default)]
struct RoundTripWorker {
    run: Lock<Run>,
    messages: i32,
    acked: Condition,
}

impl RoundTripWorker {
    fn new(messages: i32) -> Self {
        Self { messages, ..Self::default() }
    }

    fn start(&self) -> Result<(), WrongState> {
        let mut run = self.run.lock();
        if run.running {
            return Err(WrongState);
        }
        *run = Run { unacked: self.messages, running: true };
        Ok(())
    }

    fn stop(&self) -> Result<(), WrongState> {
        let mut run = self.run.lock();
        if !run.running {
            return Err(WrongState);
        }
        run.running = false;
        Ok(())
    }

    fn ack(&self) {
        let mut run = self.run.lock();
        run.unacked -= 1;
        if run.unacked == 0 {
            self.acked.wake_all(run);
        }
    }

    fn wait_for_acks(&self) {
        drop(self.acked.wait_until(self.run.lock(), |run| run.unacked <= 0));
    }
}

struct WsListener<S> {
    strings: SinkQueue<String>,
    bytes: SinkQueue<Vec<u8>>,
    pongs: SinkQueue<Vec<u8>>,
    socket: PhantomData<S>,
}

impl<S> WsListener<S> {
    fn new() -> Self {
        Self {
            strings: SinkQueue::unbounded(),
            bytes: SinkQueue::unbounded(),
            pongs: SinkQueue::unbounded(),
            socket: PhantomData,
        }
    }

    fn push_string(&self, message: String) {
        self.strings.enqueue(message);
    }

    fn pop_string(&self) -> String {
        self.strings.dequeue()
    }

    fn push_bytes(&self, message: Vec<u8>) {
        self.bytes.enqueue(message);
    }

    fn pop_bytes(&self) -> Vec<u8> {
        self.bytes.dequeue()
    }

    fn push_pong(&self, payload: Vec<u8>) {
        self.pongs.enqueue(payload);
    }

    fn pop_pong(&self) -> Vec<u8> {
        self.pongs.dequeue()
    }
}
