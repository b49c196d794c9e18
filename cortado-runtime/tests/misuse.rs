//! The hidden interface, used as no expansion would use it. Each attempt at a race is refused.

#![forbid(unsafe_code)]
#![cfg(not(any(cortado_loom, cortado_shuttle)))]

use std::collections::VecDeque;
use std::mem::offset_of;
use std::panic::{self, AssertUnwindSafe};

use cortado_runtime::__private::{
    AnyLock, Call, Cut, Deque, Geometry, Guarded, LocalFlag, Operation, Poison, Queue, Region,
    RegionPlan, SharedLock, Split, State, Threads, View,
};

const LEFT: u64 = 0b01;
const RIGHT: u64 = 0b10;
/// A set of locks times `1 + SHARED` is held with other readers.
const SHARED: u64 = 0b100;
const READER: u64 = (LEFT | RIGHT) * (1 + SHARED);

/// A field under both locks; a ring of three slots and a queue, each with one item, which `LEFT` fills.
struct Storage {
    locks: [SharedLock; 2],
    poison: Poison,
    total: Guarded<u32, Self, 0, { LEFT | RIGHT }>,
    ring: Split<Vec<u32>, Self, 1, LEFT, RIGHT>,
    queue: Deque<u32, Self, 2, LEFT, RIGHT, false>,
    /// Offered in place of the first lock.
    decoy: Option<SharedLock>,
}

impl Storage {
    fn new() -> Self {
        let geometry = Geometry { modulus: 3, backwards: false, lead: 0 };
        Self {
            locks: [SharedLock::new(), SharedLock::new()],
            poison: Poison::new(),
            total: Guarded::new(0),
            ring: Split::new(vec![7, 0, 0], 3, geometry, 0, 1),
            queue: Deque::new(VecDeque::from([7])),
            decoy: None,
        }
    }
}

impl State for Storage {
    type Monitor = Self;
    type Flag = LocalFlag;
    type Waiters = Threads;

    const NAME: &'static str = "Storage";
    const POISONS: bool = false;
    const DETECTS_REENTRY: bool = false;
    const LOCKS: &'static [usize] =
        &[offset_of!(Self, locks), offset_of!(Self, locks) + size_of::<SharedLock>()];
    const CELLS: &'static [usize] =
        &[offset_of!(Self, total), offset_of!(Self, ring), offset_of!(Self, queue)];
    const KEYED: u64 = 0;

    fn of(monitor: &Self) -> &Self {
        monitor
    }

    fn poison(&self) -> &Poison {
        &self.poison
    }

    fn locks<'s>(&'s self, mask: u64, mut visit: impl FnMut(usize, AnyLock<'s>)) {
        let locks = [self.decoy.as_ref().unwrap_or(&self.locks[0]), &self.locks[1]];
        (0..2)
            .filter(|index| mask >> index & 1 != 0)
            .for_each(|index| visit(index, locks[index].into()));
    }

    fn queues(&self, _: u64, _: impl FnMut(usize, &Queue<Self>)) {}
}

struct NoKeys;

impl<'a> View<'a, Storage> for NoKeys {
    fn new(_: &mut Region<'a, Storage>) -> Self {
        Self
    }

    fn open(&mut self, _: &Region<'a, Storage>, _: u64) {}

    fn publish(&mut self, _: &mut Region<'a, Storage>) {}
}

fn enter<'a>(
    state: &'a Storage,
    call: &'a mut Call<LocalFlag>,
    locks: u64,
) -> Operation<'a, Storage, NoKeys> {
    let mut operation = Operation::new(state, call, |_, _| true);
    operation.begin(RegionPlan { locks, shared: locks / SHARED, ..RegionPlan::NOTHING });
    operation
}

/// Runs `attempt` in a region that holds `locks`, and returns why it was refused, if it was.
fn refusal(locks: u64, attempt: impl FnOnce(&mut Region<'_, Storage>)) -> Option<String> {
    let (state, mut call) = (Storage::new(), Call::new());
    let run = || attempt(&mut enter(&state, &mut call, locks).region);
    panic::catch_unwind(AssertUnwindSafe(run)).err().map(|it| *it.downcast::<String>().unwrap())
}

#[track_caller]
fn assert_refused(reason: &str, refusal: Option<String>) {
    assert!(refusal.as_ref().is_some_and(|it| it.contains(reason)), "{refusal:?}");
}

#[test]
fn a_write_needs_all_of_the_fields_locks_and_a_read_any() {
    let write =
        |region: &mut Region<'_, Storage>| *region.state().total.key(region).write(region) = 1;
    let read =
        |region: &mut Region<'_, Storage>| _ = region.state().total.key(region).__read(region);
    assert_eq!((refusal(LEFT | RIGHT, write), refusal(LEFT, read)), (None, None));
    assert_refused("written without all of its locks", refusal(LEFT, write));
    assert_refused("read without its lock", refusal(0, read));
}

#[test]
fn a_call_has_one_key_to_a_field() {
    let twice = |region: &mut Region<'_, Storage>| {
        let _keys = [(); 2].map(|()| region.state().total.key(region));
    };
    assert_refused("a second key", refusal(LEFT | RIGHT, twice));
}

#[test]
fn locks_open_only_their_own_instance() {
    let other = &*Box::leak(Box::new(Storage::new()));
    assert_refused("another instance", refusal(LEFT | RIGHT, |region| _ = other.total.key(region)));
}

#[test]
fn a_key_works_only_in_its_own_call() {
    let borrowed = |region: &mut Region<'_, Storage>| {
        let (state, mut call) = (region.state(), Call::new());
        let mut key = state.total.key(&mut enter(state, &mut call, 0).region);
        *key.write(region) = 1;
    };
    assert_refused("a key of another call", refusal(LEFT | RIGHT, borrowed));
}

#[test]
fn no_lock_passes_for_another() {
    let (state, mut call) =
        (Storage { decoy: Some(SharedLock::new()), ..Storage::new() }, Call::new());
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| drop(enter(&state, &mut call, LEFT))));
    assert_refused("another instance", outcome.err().map(|it| *it.downcast().unwrap()));
}

#[test]
fn each_end_of_a_ring_keeps_to_its_slots() {
    let write = |index: usize| {
        move |region: &mut Region<'_, Storage>| {
            region.state().ring.key(region).__handle(region)[index] = 1
        }
    };
    assert_eq!((refusal(LEFT, write(1)), refusal(RIGHT, write(0))), (None, None));
    assert_refused("a slot of the other's", refusal(LEFT, write(0)));
    assert_refused("a slot of the other's", refusal(RIGHT, write(1)));
    assert_refused("without a lock", refusal(0, write(1)));
    assert_refused("out of bounds", refusal(LEFT | RIGHT, write(3)));
}

#[test]
fn the_whole_of_a_ring_takes_both_ends() {
    let sum = |region: &mut Region<'_, Storage>| {
        assert_eq!(region.state().ring.key(region).__handle(region).all.iter().sum::<u32>(), 7);
    };
    assert_eq!(refusal(LEFT | RIGHT, sum), None);
    assert_refused("without the locks of both ends", refusal(RIGHT, sum));
}

#[test]
fn an_end_moves_only_past_its_own_slots() {
    let raise = |amount: usize| {
        move |region: &mut Region<'_, Storage>| {
            let (mut key, mut count) =
                (region.state().ring.key(region), region.state().ring.tally());
            count.add(region.call(), amount);
            key.publish(region, &mut count, || 0);
        }
    };
    assert_eq!(refusal(LEFT, raise(2)), None);
    assert_refused("overtake", refusal(LEFT, raise(3)));
    assert_refused("without the lock for that", refusal(RIGHT, raise(1)));
    assert_refused("more items than slots", refusal(LEFT | RIGHT, raise(3)));
}

#[test]
fn a_reader_writes_nothing() {
    type Attempt = fn(&mut Region<'_, Storage>);
    let attempts: [(Attempt, &str); 4] = [
        (
            |region| *region.state().total.key(region).write(region) = 1,
            "written without all of its locks",
        ),
        (|region| region.state().ring.key(region).__handle(region)[0] = 1, "without a lock"),
        (
            |region| region.state().queue.key(region).__handle(region).all.clear(),
            "without the locks of both ends",
        ),
        (
            |region| region.state().queue.key(region).__handle(region).push_back(1),
            "without the lock of that end",
        ),
    ];
    attempts
        .into_iter()
        .for_each(|(attempt, reason)| assert_refused(reason, refusal(READER, attempt)));
    let read = |region: &mut Region<'_, Storage>| {
        assert_eq!(region.state().queue.key(region).__handle(region).all[0], 7)
    };
    assert_eq!(refusal(READER, read), None);
}

#[test]
fn a_reader_gets_nothing_that_may_not_be_shared() {
    let read = |region: &mut Region<'_, Storage>| _ = region.state().total.key(region).get(region);
    assert_refused("read without its lock", refusal(READER, read));
}

#[test]
fn a_lock_that_was_let_go_guards_nothing() {
    let write = |region: &mut Region<'_, Storage>| {
        let mut key = region.state().total.key(region);
        region.let_go(Cut { takes: 0, releases: LEFT, wake_one: 0, wake_all: 0 });
        *key.write(region) = 1;
    };
    assert_refused("written without all of its locks", refusal(LEFT | RIGHT, write));
}

#[test]
fn each_end_of_a_queue_needs_its_own_lock() {
    let push = |region: &mut Region<'_, Storage>| {
        region.state().queue.key(region).__handle(region).push_back(1)
    };
    let pop = |region: &mut Region<'_, Storage>| {
        assert_eq!(region.state().queue.key(region).__handle(region).pop_front(), Some(7))
    };
    assert_eq!((refusal(LEFT, push), refusal(RIGHT, pop)), (None, None));
    assert_refused("pushed to without the lock", refusal(RIGHT, push));
    assert_refused("popped without the lock", refusal(LEFT, pop));
    let look = |region: &mut Region<'_, Storage>| {
        _ = region.state().queue.key(region).__handle(region).all.front()
    };
    assert_refused("without the locks of both ends", refusal(RIGHT, look));
}

#[test]
fn a_queue_that_was_changed_whole_is_not_popped_by_its_old_count() {
    let pop = |region: &mut Region<'_, Storage>| {
        let mut key = region.state().queue.key(region);
        key.__handle(region).all.clear();
        region.let_go(Cut { takes: 0, releases: LEFT, wake_one: 0, wake_all: 0 });
        key.__handle(region).pop_front();
    };
    assert_refused("popped without the lock", refusal(LEFT | RIGHT, pop));
}
