//! Tests of the textbook monitors.

#[path = "../barrier.rs"]
mod barrier;
#[path = "../batch_buffer.rs"]
mod batch_buffer;
#[path = "../philosophers.rs"]
mod philosophers;
#[path = "../readers_writers.rs"]
mod readers_writers;
#[path = "../round_robin.rs"]
mod round_robin;
#[path = "../ticketed_readers_writers.rs"]
mod ticketed_readers_writers;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::implicit_monitor;
use crate::support::watchdog;
use crate::threads::{Occupancy, held_until, on_threads, sorted};
use barrier::Barrier;
use batch_buffer::BatchBuffer;
use philosophers::Table;
use readers_writers::ReadersWriters;
use round_robin::RoundRobin;
use ticketed_readers_writers::TicketedReadersWriters;

#[test]
fn a_writer_excludes_everyone() {
    watchdog(|| {
        let lock = ReadersWriters::new();
        let (readers, writers) = (Occupancy::default(), Occupancy::default());
        on_threads(5, |index| {
            for _ in 0..50 {
                if index < 2 {
                    lock.start_write();
                    writers.visit();
                    assert_eq!(readers.now(), 0);
                    lock.end_write();
                } else {
                    lock.start_read();
                    readers.visit();
                    assert_eq!(writers.now(), 0);
                    lock.end_read();
                }
            }
        });
        assert_eq!(writers.peak(), 1);
    });
}

#[test]
fn readers_enter_together_and_the_last_admits_a_writer() {
    watchdog(|| {
        let lock = ReadersWriters::new();
        lock.start_write();
        held_until(3, |_| lock.start_read(), || lock.end_write());
        (0..2).for_each(|_| lock.end_read());
        held_until(1, |_| lock.start_write(), || lock.end_read());
    });
}

#[test]
fn tickets_order_readers_around_writers() {
    watchdog(|| {
        let lock = TicketedReadersWriters::new();
        let admitted = Mutex::new(Vec::new());
        let tickets = on_threads(5, |index| {
            let visit = |_| {
                let writes = index < 2;
                let ticket = if writes { lock.start_write() } else { lock.start_read() };
                admitted.lock().unwrap().push((ticket, writes));
                if writes {
                    lock.end_write()
                } else {
                    lock.end_read()
                }
                ticket
            };
            Vec::from_iter((0..100).map(visit))
        });
        assert_eq!(sorted(tickets.concat()), Vec::from_iter(0..500));
        // Only readers may overtake each other, so a writer's place in the log is its ticket.
        for (place, (ticket, writes)) in (0..).zip(admitted.into_inner().unwrap()) {
            assert!(!writes || ticket == place, "writer {ticket} ran at {place}");
        }
    });
}

#[test]
fn ticketed_readers_enter_together() {
    watchdog(|| {
        let lock = TicketedReadersWriters::new();
        assert_eq!(lock.start_write(), 0);
        let tickets = held_until(3, |_| lock.start_read(), || lock.end_write());
        assert_eq!(sorted(tickets), [1, 2, 3]);
        (0..2).for_each(|_| lock.end_read());
        assert_eq!(held_until(1, |_| lock.start_write(), || lock.end_read()), [4]);
    });
}

#[test]
fn round_robin_takes_turns_in_order() {
    watchdog(|| {
        for players in [1, 2, 7] {
            let (game, moves) = (RoundRobin::new(players), AtomicUsize::new(0));
            on_threads(players, |me| {
                for round in 0..50 {
                    game.wait_for_turn(me);
                    assert_eq!(moves.fetch_add(1, SeqCst), round * players + me);
                    game.pass();
                }
            });
        }
    });
}

#[test]
fn batches_move_whole() {
    watchdog(|| {
        const SIZES: [usize; 3] = [1, 2, 4];
        const EACH: usize = 400;
        let buffer = BatchBuffer::new(8);
        let taken = on_threads(4, |index| {
            let mut taken = Vec::new();
            if let Some(&size) = SIZES.get(index) {
                let items = Vec::from_iter(index * EACH..(index + 1) * EACH);
                items.chunks(size).for_each(|batch| buffer.put(batch));
            } else {
                (0..EACH).for_each(|_| buffer.take(SIZES.len(), &mut taken));
            }
            taken
        })
        .concat();
        let mut rest = &taken[..];
        while let Some(&first) = rest.first() {
            let (batch, later) = rest.split_at(SIZES[first / EACH]);
            assert_eq!(batch, Vec::from_iter(first..first + batch.len()));
            rest = later;
        }
        assert_eq!(sorted(taken), Vec::from_iter(0..SIZES.len() * EACH));
    });
}

#[test]
fn one_batch_serves_several_waiters() {
    watchdog(|| {
        let buffer = BatchBuffer::new(6);
        let take = |count| {
            let mut items = Vec::new();
            buffer.take(count, &mut items);
            items
        };
        let taken = held_until(3, |index| take(index + 1), || buffer.put(&[0, 1, 2, 3, 4, 5]));
        assert_eq!(Vec::from_iter(taken.iter().map(Vec::len)), [1, 2, 3]);
        assert_eq!(sorted(taken.concat()), [0, 1, 2, 3, 4, 5]);
        buffer.put(&[9; 6]);
        held_until(3, |index| buffer.put(&[index; 2]), || assert_eq!(take(6), [9; 6]));
        assert_eq!(sorted(take(6)), [0, 0, 1, 1, 2, 2]);
    });
}

#[test]
fn no_fork_is_in_two_hands() {
    watchdog(|| {
        let table = Table::new(5);
        let forks: [Occupancy; 5] = Default::default();
        on_threads(5, |seat| {
            for _ in 0..30 {
                table.pick_up(seat);
                forks[seat].visit();
                forks[(seat + 1) % 5].visit();
                table.put_down(seat);
            }
        });
        assert_eq!(forks.map(|fork| fork.peak()), [1; 5]);
    });
}

#[test]
fn a_philosopher_frees_both_neighbours() {
    watchdog(|| {
        let table = Table::new(5);
        table.pick_up(0);
        held_until(2, |side| table.pick_up([1, 4][side]), || table.put_down(0));
    });
}

#[test]
fn barrier_keeps_rounds_apart_and_elects_one_leader_in_each() {
    watchdog(|| {
        let barrier = Barrier::new(4);
        let arrivals = Vec::from_iter((0..100).map(|_| AtomicUsize::new(0)));
        let led = on_threads(4, |_| {
            let mut led = Vec::new();
            for (round, arrived) in arrivals.iter().enumerate() {
                arrived.fetch_add(1, SeqCst);
                if barrier.wait() {
                    led.push(round);
                }
                assert_eq!(arrived.load(SeqCst), 4);
            }
            led
        });
        assert_eq!(sorted(led.concat()), Vec::from_iter(0..100));
    });
}
