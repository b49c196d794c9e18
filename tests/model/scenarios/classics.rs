//! The textbook monitors.

use std::sync::Arc;

use crate::explore::{Witness, explore, join_all, sorted, spawn};
use crate::monitors::barrier::Barrier;
use crate::monitors::batch_buffer::BatchBuffer;
use crate::monitors::deque::BoundedDeque;
use crate::monitors::philosophers::Table;
use crate::monitors::readers_writers::ReadersWriters;
use crate::monitors::round_robin::RoundRobin;
use crate::monitors::ticketed_readers_writers::TicketedReadersWriters;

/// The weight of a writer in a [`Witness`]: more than all readers together.
const WRITER: usize = 100;

#[test]
fn a_writer_excludes_readers() {
    explore(|| {
        let shared = Arc::new((ReadersWriters::new(), Witness::default()));
        let readers = [(); 2].map(|()| {
            spawn(&shared, |(lock, inside)| {
                lock.start_read();
                assert!(inside.visit(1) < WRITER);
                lock.end_read();
            })
        });
        shared.0.start_write();
        assert_eq!(shared.1.visit(WRITER), 0);
        shared.0.end_write();
        join_all(readers);
    });
}

#[test]
fn tickets_are_distinct_and_a_writer_is_alone() {
    explore(|| {
        let shared = Arc::new((TicketedReadersWriters::new(), Witness::default()));
        let write = |(lock, inside): &(TicketedReadersWriters, Witness)| {
            let ticket = lock.start_write();
            assert_eq!(inside.visit(WRITER), 0);
            lock.end_write();
            ticket
        };
        let writer = spawn(&shared, write);
        let reader = spawn(&shared, |(lock, inside)| {
            let ticket = lock.start_read();
            assert_eq!(inside.visit(1), 0);
            lock.end_read();
            ticket
        });
        assert_eq!(sorted([write(&shared), writer.join(), reader.join()]), [0, 1, 2]);
    });
}

#[test]
fn turns_go_round_twice() {
    explore(|| {
        let shared = Arc::new((RoundRobin::new(2), Witness::default()));
        let play = |(turns, played): &(RoundRobin, Witness), me| {
            [(); 2].map(|()| {
                turns.wait_for_turn(me);
                let before = played.add(1);
                turns.pass();
                before
            })
        };
        let second = spawn(&shared, move |shared| play(shared, 1));
        assert_eq!((play(&shared, 0), second.join()), ([0, 2], [1, 3]));
    });
}

#[test]
fn batches_move_whole() {
    explore(|| {
        let buffer = Arc::new(BatchBuffer::new(3));
        let consumers = [1, 3].map(|count| {
            spawn(&buffer, move |buffer| {
                let mut items = Vec::new();
                buffer.take(count, &mut items);
                items
            })
        });
        buffer.put(&[1, 2]);
        buffer.put(&[3]);
        buffer.put(&[4]);
        let taken = join_all(consumers).concat();
        assert!(matches!(taken[..], [1, 2, 3, 4] | [4, 1, 2, 3]), "{taken:?}");
    });
}

#[test]
fn neighbours_never_eat_at_once() {
    explore(|| {
        // At a table of three, everyone is everyone's neighbour.
        let shared = Arc::new((Table::new(3), Witness::default()));
        let eat = |(table, eating): &(Table, Witness), seat| {
            table.pick_up(seat);
            assert_eq!(eating.visit(1), 0);
            table.put_down(seat);
        };
        let others = [1, 2].map(|seat| spawn(&shared, move |shared| eat(shared, seat)));
        eat(&shared, 0);
        join_all(others);
    });
}

#[test]
fn a_barrier_holds_each_round_and_has_one_leader() {
    for (parties, rounds) in [(2, 2), (3, 1)] {
        explore(move || {
            let shared = Arc::new((Barrier::new(parties), Witness::default()));
            let run = move |(barrier, arrivals): &(Barrier, Witness)| {
                let leads = |round: &usize| {
                    arrivals.add(1);
                    let leads = barrier.wait();
                    assert!(arrivals.get() >= parties * round);
                    leads
                };
                (1..=rounds).filter(leads).collect::<Vec<_>>()
            };
            let others: Vec<_> = (1..parties).map(|_| spawn(&shared, run)).collect();
            let led = [run(&shared), join_all(others).concat()].concat();
            assert_eq!(sorted(led), Vec::from_iter(1..=rounds));
        });
    }
}

#[test]
fn a_bounded_deque_passes_items_to_two_consumers() {
    explore(|| {
        let deque = Arc::new(BoundedDeque::new(1));
        let consumers = [(); 2].map(|()| spawn(&deque, BoundedDeque::take));
        deque.put(1);
        deque.put(2);
        assert_eq!(sorted(join_all(consumers)), [1, 2]);
    });
}
