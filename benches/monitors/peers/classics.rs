//! The textbook monitors, written by hand on the mounting module's `sync`.

#[path = "../loads/classics.rs"]
mod loads;

use std::array;
use std::collections::VecDeque;

use super::sync::{Condition, Lock};

pub use loads::load;

#[derive(Default)]
struct Access {
    readers: u32,
    waiting_readers: u32,
    writing: bool,
}

#[derive(Default)]
struct ReadersWriters {
    access: Lock<Access>,
    readable: Condition,
    writable: Condition,
}

impl ReadersWriters {
    fn new() -> Self {
        Self::default()
    }

    fn start_read(&self) {
        let mut access = self.access.lock();
        if access.writing {
            access.waiting_readers += 1;
            access = self.readable.wait_until(access, |access| !access.writing);
            access.waiting_readers -= 1;
        }
        access.readers += 1;
    }

    fn end_read(&self) {
        let mut access = self.access.lock();
        access.readers -= 1;
        if access.readers == 0 {
            self.writable.wake_one(access);
        }
    }

    fn start_write(&self) {
        let is_free = |access: &Access| access.readers == 0 && !access.writing;
        self.writable.wait_until(self.access.lock(), is_free).writing = true;
    }

    fn end_write(&self) {
        let mut access = self.access.lock();
        access.writing = false;
        // If readers wait, the last of them to leave wakes a writer.
        if access.waiting_readers > 0 {
            self.readable.wake_all(access);
        } else {
            self.writable.wake_one(access);
        }
    }
}

#[derive(Default)]
struct Tickets {
    next: u64,
    serving: u64,
    readers: u32,
}

/// Tickets are spread over many conditions, so that a wake-up seldom reaches a second thread.
struct TicketedReadersWriters {
    tickets: Lock<Tickets>,
    lanes: [Condition; 128],
}

impl TicketedReadersWriters {
    fn new() -> Self {
        Self { tickets: Lock::default(), lanes: array::from_fn(|_| Condition::default()) }
    }

    fn start_read(&self) -> u64 {
        let mut tickets = self.tickets.lock();
        let mine = tickets.next;
        tickets.next += 1;
        tickets = self.lane(mine).wait_until(tickets, |now| now.serving == mine);
        tickets.readers += 1;
        tickets.serving += 1;
        self.lane(mine + 1).wake_all(tickets);
        mine
    }

    fn end_read(&self) {
        let mut tickets = self.tickets.lock();
        tickets.readers -= 1;
        if tickets.readers == 0 {
            self.lane(tickets.serving).wake_all(tickets);
        }
    }

    fn start_write(&self) -> u64 {
        let mut tickets = self.tickets.lock();
        let mine = tickets.next;
        tickets.next += 1;
        drop(self.lane(mine).wait_until(tickets, |now| now.serving == mine && now.readers == 0));
        mine
    }

    fn end_write(&self) {
        let mut tickets = self.tickets.lock();
        tickets.serving += 1;
        self.lane(tickets.serving).wake_all(tickets);
    }

    fn lane(&self, ticket: u64) -> &Condition {
        &self.lanes[ticket as usize % self.lanes.len()]
    }
}

struct Permits {
    free: usize,
    next: usize,
    serving: usize,
}

/// Tickets again, with a lane for each waiter.
struct FairSemaphore {
    permits: Lock<Permits>,
    lanes: [Condition; 128],
}

impl FairSemaphore {
    fn new(free: usize) -> Self {
        Self {
            permits: Lock::new(Permits { free, next: 0, serving: 0 }),
            lanes: array::from_fn(|_| Condition::default()),
        }
    }

    fn acquire(&self, wanted: usize) {
        let mut permits = self.permits.lock();
        let mine = permits.next;
        permits.next += 1;
        permits =
            self.lane(mine).wait_until(permits, |now| now.serving == mine && now.free >= wanted);
        permits.free -= wanted;
        permits.serving += 1;
        if permits.free > 0 {
            self.lane(mine + 1).wake_all(permits);
        }
    }

    fn release(&self, returned: usize) {
        let mut permits = self.permits.lock();
        permits.free += returned;
        self.lane(permits.serving).wake_all(permits);
    }

    fn lane(&self, ticket: usize) -> &Condition {
        &self.lanes[ticket % self.lanes.len()]
    }
}

/// The usual form: one condition, on which every player wakes to look at the turn.
struct RoundRobin {
    turn: Lock<usize>,
    players: usize,
    passed: Condition,
}

impl RoundRobin {
    fn new(players: usize) -> Self {
        Self { turn: Lock::new(0), players, passed: Condition::default() }
    }

    fn wait_for_turn(&self, me: usize) {
        drop(self.passed.wait_until(self.turn.lock(), |&turn| turn == me));
    }

    fn pass(&self) {
        let mut turn = self.turn.lock();
        *turn = (*turn + 1) % self.players;
        self.passed.wake_all(turn);
    }
}

/// Waiters need different amounts, so waking one could pick a waiter that cannot proceed.
struct BatchBuffer<T> {
    items: Lock<VecDeque<T>>,
    capacity: usize,
    shrunk: Condition,
    grown: Condition,
}

impl<T: Clone> BatchBuffer<T> {
    fn new(capacity: usize) -> Self {
        Self {
            items: Lock::new(VecDeque::with_capacity(capacity)),
            capacity,
            shrunk: Condition::default(),
            grown: Condition::default(),
        }
    }

    fn put(&self, batch: &[T]) {
        let fits = |items: &VecDeque<T>| items.len() + batch.len() <= self.capacity;
        let mut items = self.shrunk.wait_until(self.items.lock(), fits);
        items.extend(batch.iter().cloned());
        self.grown.wake_all(items);
    }

    fn take(&self, count: usize, into: &mut Vec<T>) {
        let mut items = self.grown.wait_until(self.items.lock(), |items| items.len() >= count);
        into.extend(items.drain(..count));
        self.shrunk.wake_all(items);
    }
}

/// Each seat has a condition, signalled only when both its forks are free.
struct Table {
    taken: Lock<Vec<bool>>,
    seats: Vec<Condition>,
}

impl Table {
    fn new(seats: usize) -> Self {
        Self {
            taken: Lock::new(vec![false; seats]),
            seats: (0..seats).map(|_| Condition::default()).collect(),
        }
    }

    fn pick_up(&self, seat: usize) {
        let right = self.after(seat);
        let mut taken =
            self.seats[seat].wait_until(self.taken.lock(), |taken| !taken[seat] && !taken[right]);
        taken[seat] = true;
        taken[right] = true;
    }

    fn put_down(&self, seat: usize) {
        let (left, right) = (self.before(seat), self.after(seat));
        let mut taken = self.taken.lock();
        taken[seat] = false;
        taken[right] = false;
        let neighbours = [
            (!taken[left]).then(|| &self.seats[left]),
            (!taken[self.after(right)]).then(|| &self.seats[right]),
        ];
        Condition::wake_one_of_each(neighbours, taken);
    }

    fn before(&self, seat: usize) -> usize {
        seat.checked_sub(1).unwrap_or(self.seats.len() - 1)
    }

    fn after(&self, seat: usize) -> usize {
        if seat + 1 == self.seats.len() { 0 } else { seat + 1 }
    }
}

#[derive(Default)]
struct Round {
    arrived: usize,
    generation: u64,
}

#[derive(Default)]
struct Barrier {
    round: Lock<Round>,
    parties: usize,
    completed: Condition,
}

impl Barrier {
    fn new(parties: usize) -> Self {
        Self { parties, ..Self::default() }
    }

    fn wait(&self) -> bool {
        let mut round = self.round.lock();
        let generation = round.generation;
        round.arrived += 1;
        if round.arrived < self.parties {
            drop(self.completed.wait_until(round, |round| round.generation != generation));
            return false;
        }
        *round = Round { arrived: 0, generation: generation + 1 };
        self.completed.wake_all(round);
        true
    }
}
