//! The hidden interface, used as no expansion would use it. Each attempt at a race is refused.

#![forbid(unsafe_code)]
#![cfg(not(any(cortado_loom, cortado_shuttle)))]

use std::mem::offset_of;
use std::panic::{self, AssertUnwindSafe};

use cortado_runtime::__private::{
    Call, Geometry, Guarded, LocalFlag, Lock, Operation, Poison, Queue, Region, RegionPlan, Split,
    State, View,
};

const LEFT: u64 = 0b01;
const RIGHT: u64 = 0b10;

/// A field under both locks, and a ring of three slots with one item, which `LEFT` fills.
struct Storage {
    locks: [Lock; 2],
    poison: Poison,
    total: Guarded<u32, Self, 0, { LEFT | RIGHT }>,
    ring: Split<Vec<u32>, Self, 1, LEFT, RIGHT>,
    /// Offered in place of the first lock.
    decoy: Option<Lock>,
}

impl Storage {
    fn new() -> Self {
        let geometry = Geometry { modulus: 3, backwards: false, lead: 0 };
        Self {
            locks: [Lock::new(), Lock::new()],
            poison: Poison::new(),
            total: Guarded::new(0),
            ring: Split::new(vec![7, 0, 0], 3, geometry, 0, 1),
            decoy: None,
        }
    }
}

impl State for Storage {
    type Monitor = Self;
    type Flag = LocalFlag;

    const NAME: &'static str = "Storage";
    const POISONS: bool = false;
    const DETECTS_REENTRY: bool = false;
    const LOCKS: &'static [usize] =
        &[offset_of!(Self, locks), offset_of!(Self, locks) + size_of::<Lock>()];
    const CELLS: &'static [usize] = &[offset_of!(Self, total), offset_of!(Self, ring)];
    const KEYED: u64 = 0;

    fn of(monitor: &Self) -> &Self {
        monitor
    }

    fn poison(&self) -> &Poison {
        &self.poison
    }

    fn locks<'s>(&'s self, mask: u64, mut visit: impl FnMut(usize, &'s Lock)) {
        let locks = [self.decoy.as_ref().unwrap_or(&self.locks[0]), &self.locks[1]];
        (0..2).filter(|index| mask >> index & 1 != 0).for_each(|index| visit(index, locks[index]));
    }

    fn queues(&self, _: u64, _: impl FnMut(usize, &Queue<Self>)) {}
}

struct NoKeys;

impl<'a> View<'a, Storage> for NoKeys {
    fn new(_: &mut Region<'a, Storage>) -> Self {
        Self
    }

    fn open(&mut self, _: u64) {}

    fn publish(&mut self, _: &mut Region<'a, Storage>) {}
}

fn enter<'a>(
    state: &'a Storage,
    call: &'a mut Call<LocalFlag>,
    locks: u64,
) -> Operation<'a, Storage, NoKeys> {
    let mut operation = Operation::new(state, call, |_, _| true);
    operation.begin(RegionPlan { locks, ..RegionPlan::NOTHING });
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
    let read = |region: &mut Region<'_, Storage>| _ = region.state().total.key(region).read(region);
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
    let (state, mut call) = (Storage { decoy: Some(Lock::new()), ..Storage::new() }, Call::new());
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| drop(enter(&state, &mut call, LEFT))));
    assert_refused("another instance", outcome.err().map(|it| *it.downcast().unwrap()));
}

#[test]
fn each_end_of_a_ring_keeps_to_its_slots() {
    let write = |index: usize| {
        move |region: &mut Region<'_, Storage>| {
            region.state().ring.key(region).slots(region)[index] = 1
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
        assert_eq!(region.state().ring.key(region).slots(region).all.iter().sum::<u32>(), 7);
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
