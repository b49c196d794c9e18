//! The state of a concurrent run: the monitor, and what each thread has yet to do.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use cortado_core::ir::{FieldId, NodeId, RegionId};
use cortado_core::plan::{Ring, Side, Wake};

use super::frame::{Frame, Time};
use super::history::Event;
use super::memory::Memory;
use super::rings::{Circle, Cursor};
use super::scenario::{Fate, MAX_THREADS, Scenario};
use super::uses::Use;
use super::world::World;

/// A piece of the runtime's work. Each has at most one action that other threads can notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    Call,
    Start(RegionId),
    Acquire(usize),
    /// Releases what the cut says, and goes past it.
    LetGo(NodeId),
    Buffer(FieldId),
    CheckPoison,
    Transact,
    /// Lets one side's bound stand in for a split counter.
    Estimate(FieldId, Side),
    /// Executes the next node.
    Run,
    /// Tests the guard again, on the exact value of a split counter.
    Refresh(FieldId, Side),
    Publish(FieldId, i128),
    /// Lays out anew each ring of which it has both ends.
    LayOut,
    /// Looks whether the queue is armed.
    Signal(usize, Wake),
    /// Loads a word for [`Task::Test`].
    Fetch(FieldId),
    Test(usize, Wake),
    Poison,
    Release,
    Wake(usize, Wake),
    /// Having found the guard false: announces itself, goes to sleep, or runs out of time.
    Pause,
    Sleep,
    /// Arms the queue again, having been handed the baton.
    Rearm,
    /// A suspended task is polled again, or dropped.
    Resume,
    /// It is never polled again.
    Forgotten,
    /// A task that was dropped hands on its baton.
    PassBaton(usize),
    /// Takes a place in a fair line.
    Join(usize),
    AwaitTurn,
    /// Gives up the place that it has, if any.
    LeaveLine,
    Return,
}

/// Whether a waiter has announced itself, and no signal has come since.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Ticket {
    #[default]
    None,
    Valid,
    Stale,
}

/// The most that a region has done with atomics.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Exposure {
    #[default]
    None,
    Loaded,
    Stored,
}

#[derive(Clone, Hash)]
pub struct Waiter {
    pub queue: usize,
    /// The call as it arrived at the wait. Each try starts from here.
    pub arrival: Rc<Frame>,
    pub ticket: Ticket,
    pub time: Time,
    pub has_baton: bool,
    /// `None` for a thread.
    pub fate: Option<Fate>,
}

#[derive(Clone, Hash)]
pub struct Thread {
    /// The last comes first.
    pub tasks: Vec<Task>,
    /// The calls that have returned.
    pub calls: usize,
    /// [`Event::after`] for the current call.
    pub after: [usize; MAX_THREADS],
    pub region: RegionId,
    pub frame: Frame,
    pub waiter: Option<Waiter>,
    /// Each with whether it is shared.
    pub locks: Vec<(usize, bool)>,
    /// The queues that the sections so far must signal, one bit for each.
    pub owed: u64,
    pub uses: Vec<Use>,
    pub exposure: Exposure,
    /// Whether its guard is running on one side's bound for a split counter.
    pub estimates: bool,
    /// The values that a signaller has loaded for its test.
    pub seen: Vec<(FieldId, i128)>,
    pub history: Vec<Event>,
}

#[derive(Clone, Hash)]
pub struct State {
    pub memory: Memory,
    /// For each field, were it a split counter, the bound of each [`Side`].
    pub bounds: Vec<[i128; 2]>,
    /// One for each of the plan's rings.
    pub cursors: Vec<Cursor>,
    pub poisoned: bool,
    /// One bit for each queue.
    pub armed: u64,
    /// The queues whose last signal went to a task that is never polled again.
    pub absorbed: u64,
    /// The threads in fair lines, each with its line, in the order in which they came.
    pub places: Vec<(usize, usize)>,
    pub threads: Vec<Rc<Thread>>,
}

impl Thread {
    pub fn task(&self) -> Option<Task> {
        self.tasks.last().copied()
    }

    /// Puts `tasks`, in order, ahead of all others.
    pub fn schedule(&mut self, tasks: impl IntoIterator<Item = Task>) {
        let first = self.tasks.len();
        self.tasks.extend(tasks);
        self.tasks[first..].reverse();
    }

    pub fn sleeps_on(&self, queue: usize) -> bool {
        self.task() == Some(Task::Sleep) && self.waiter.as_ref().is_some_and(|it| it.queue == queue)
    }

    pub fn waiter(&mut self) -> &mut Waiter {
        self.waiter.as_mut().expect("the thread is at a wait")
    }
}

impl State {
    pub fn new(world: &World<'_>, rings: &[Ring], scenario: &Scenario) -> Self {
        let program = world.program;
        let threads = scenario.threads.iter().map(|calls| Thread {
            tasks: vec![Task::Call; calls.len()],
            calls: 0,
            after: Default::default(),
            region: RegionId(calls[0].operation),
            frame: calls[0].frame(program),
            waiter: None,
            locks: Vec::new(),
            owed: 0,
            uses: Vec::new(),
            exposure: Exposure::None,
            estimates: false,
            seen: Vec::new(),
            history: Vec::new(),
        });
        let [above, below] = scenario.slack;
        let bounds =
            scenario.start.values.iter().map(|count| [count + above, (count - below).max(0)]);
        Self {
            memory: scenario.start.clone(),
            bounds: bounds.collect(),
            cursors: rings
                .iter()
                .map(|&ring| Circle::new(ring, world, &scenario.start).cursor())
                .collect(),
            poisoned: false,
            armed: 0,
            absorbed: 0,
            places: Vec::new(),
            threads: threads.map(Rc::new).collect(),
        }
    }

    /// Whether the thread is behind another in a fair line.
    pub fn is_behind(&self, thread: usize) -> bool {
        let place = self.places.iter().position(|it| it.0 == thread);
        place
            .is_some_and(|place| self.places[..place].iter().any(|it| it.1 == self.places[place].1))
    }

    pub fn fingerprint(&self) -> u64 {
        let mut hasher = Fingerprint(0);
        self.hash(&mut hasher);
        hasher.finish()
    }
}

/// Several times as fast as the standard hasher, which would be most of a search's time.
struct Fingerprint(u64);

impl Hasher for Fingerprint {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.write_u64(u64::from_le_bytes(word));
        }
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = crate::random::mix(self.0, word);
    }

    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
