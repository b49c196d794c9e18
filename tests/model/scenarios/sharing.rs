//! Shared locks, locks that are taken late or released early, and the two ends of a queue.

use std::collections::VecDeque;
use std::sync::Arc;

use cortado::{Monitor, implicit_monitor};

use crate::explore::{explore, join_all, spawn};

#[implicit_monitor]
#[derive(Default)]
struct Lists {
    left: Vec<u8>,
    right: Vec<u8>,
}

#[implicit_monitor]
impl Lists {
    fn add(&mut self, is_left: bool, item: u8) {
        if is_left {
            self.left.insert(0, item);
        } else {
            self.right.insert(0, item);
        }
    }

    fn shift(&mut self) {
        let item: u8 = self.left.pop().unwrap_or(0);
        self.right.insert(0, item);
    }

    fn sum(&self) -> u8 {
        self.left.iter().chain(&self.right).sum()
    }

    fn wait_for_right(&self) {
        waituntil!(!self.right.is_empty());
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Book {
    pages: Vec<u8>,
}

#[implicit_monitor]
impl Book {
    fn write(&mut self) {
        self.pages.insert(0, 1);
    }

    fn read(&self) -> u8 {
        self.pages.iter().sum()
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Queue {
    items: VecDeque<u8>,
}

#[implicit_monitor]
impl Queue {
    fn with_room(room: usize) -> Self {
        Self { items: VecDeque::with_capacity(room) }
    }

    fn put(&mut self, item: u8) {
        self.items.push_back(item);
    }

    fn take(&mut self) -> Option<u8> {
        waituntil!(!self.items.is_empty());
        self.items.pop_front()
    }

    fn sum(&self) -> u8 {
        self.items.iter().sum()
    }

    fn keep_odd(&mut self) {
        self.items.retain(|it| it % 2 == 1);
    }
}

#[test]
fn the_protocols_under_test_are_the_parallel_ones() {
    let report = Lists::PROTOCOL.to_string();
    assert!(report.contains("taking") && report.contains("releasing"), "{report}");
    assert!(Book::PROTOCOL.run_in_parallel("read", "read"), "{}", Book::PROTOCOL);
    assert!(Queue::PROTOCOL.run_in_parallel("put", "take"), "{}", Queue::PROTOCOL);
}

#[test]
fn a_writer_waits_for_every_reader() {
    explore(|| {
        let book = Arc::new(Book::default());
        let readers = [(); 2].map(|()| spawn(&book, Book::read));
        book.write();
        assert!(join_all(readers).iter().all(|&it| it <= 1));
    });
}

#[test]
fn a_reader_gets_in_between_writers() {
    explore(|| {
        let book = Arc::new(Book::default());
        let writer = spawn(&book, |book| (0..2).for_each(|_| book.write()));
        assert!(book.read() <= book.read());
        writer.join();
        assert_eq!(book.read(), 2);
    });
}

#[test]
fn a_region_that_goes_hand_over_hand_is_seen_whole() {
    explore(|| {
        let lists = Arc::new(Lists::default());
        lists.add(true, 1);
        let others = [spawn(&lists, Lists::shift), spawn(&lists, |lists| lists.add(true, 2))];
        assert!(matches!(lists.sum(), 1 | 3));
        join_all(others);
    });
}

#[test]
fn only_the_branch_that_writes_has_to_signal() {
    explore(|| {
        let lists = Arc::new(Lists::default());
        let writers =
            [true, false].map(|is_left| spawn(&lists, move |lists| lists.add(is_left, 1)));
        lists.wait_for_right();
        join_all(writers);
    });
}

#[test]
fn items_go_round_a_buffer_or_on_to_the_next() {
    for room in [0, 1, 2] {
        explore(move || {
            let queue = Arc::new(Queue::with_room(room));
            let producer = spawn(&queue, |queue| (1..=3).for_each(|item| queue.put(item)));
            assert_eq!([(); 3].map(|()| queue.take()), [1, 2, 3].map(Some));
            producer.join();
        });
    }
}

#[test]
fn the_whole_queue_is_used_between_a_push_and_a_pop() {
    explore(|| {
        let queue = Arc::new(Queue::with_room(1));
        queue.put(2);
        let (producer, consumer) =
            (spawn(&queue, |queue| queue.put(1)), spawn(&queue, Queue::take));
        queue.keep_odd();
        producer.join();
        assert!(matches!((consumer.join(), queue.sum()), (Some(2), 1) | (Some(1), 0)));
    });
}

#[test]
fn two_readers_gather_the_items_once() {
    explore(|| {
        let queue = Arc::new(Queue::default());
        (1..=2).for_each(|item| queue.put(item));
        let other = spawn(&queue, Queue::sum);
        assert_eq!((queue.sum(), other.join()), (3, 3));
    });
}
