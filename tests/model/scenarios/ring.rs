//! The ring: two locks, slots used in parallel, and a split counter.

use std::sync::Arc;

use cortado::Monitor;

use crate::explore::{explore, join_all, sorted, spawn};
use crate::monitors::ring::Queue;

#[test]
fn the_protocol_under_test_is_the_parallel_one() {
    assert!(Queue::<u8>::PROTOCOL.run_in_parallel("put", "take"));
    assert_eq!(Queue::<u8>::PROTOCOL.locks_taken("len"), 0);
}

#[test]
fn items_arrive_in_order_across_the_wrap() {
    for capacity in [1, 2] {
        explore(move || {
            let queue = Arc::new(Queue::new(capacity));
            let producer = spawn(&queue, |queue| (1..=3).for_each(|item| queue.put(item)));
            assert_eq!([queue.take(), queue.take(), queue.take()], [1, 2, 3]);
            producer.join();
            assert_eq!(queue.len(), 0);
        });
    }
}

#[test]
fn two_quick_puts_reach_two_consumers() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        let consumers = [(); 2].map(|()| spawn(&queue, Queue::take));
        queue.put(1);
        queue.put(2);
        assert_eq!(sorted(join_all(consumers)), [1, 2]);
    });
}

#[test]
fn two_quick_takes_reach_two_producers() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        queue.put(1);
        queue.put(2);
        let producers = [3, 4].map(|item| spawn(&queue, move |queue| queue.put(item)));
        assert_eq!([queue.take(), queue.take()], [1, 2]);
        join_all(producers);
        assert_eq!(sorted([queue.take(), queue.take()]), [3, 4]);
    });
}

#[test]
fn len_is_a_count_that_the_ring_has_had() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        queue.put(1);
        let observer = spawn(&queue, Queue::len);
        for item in 2..=3 {
            queue.put(item);
            assert_eq!(queue.take(), item - 1);
        }
        let len = observer.join();
        assert!(matches!(len, 1 | 2), "the ring never held {len} items");
    });
}

#[test]
fn two_lens_agree_on_the_order_of_a_put_and_a_take() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        queue.put(1);
        let producer = spawn(&queue, |queue| {
            queue.put(2);
            queue.len()
        });
        assert_eq!(queue.take(), 1);
        let lens = (queue.len(), producer.join());
        assert_ne!(lens, (0, 2), "each thread came before the other");
    });
}

#[test]
fn an_observer_agrees_with_the_consumer_on_that_order() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        queue.put(1);
        let observer = spawn(&queue, Queue::len);
        let consumer = spawn(&queue, |queue| (queue.take(), queue.len()));
        let producer = spawn(&queue, |queue| queue.put(2));
        let seen = (observer.join(), consumer.join());
        assert_ne!(seen, (2, (1, 0)), "the put came both before and after the take");
        producer.join();
    });
}

#[test]
#[cfg(cortado_shuttle)]
fn many_threads_lose_and_repeat_nothing() {
    explore(|| {
        let queue = Arc::new(Queue::new(2));
        let producers = [0, 2, 4].map(|first| {
            spawn(&queue, move |queue| (first..first + 2).for_each(|it| queue.put(it)))
        });
        let consumers = [(); 3].map(|()| spawn(&queue, |queue| [queue.take(), queue.take()]));
        join_all(producers);
        assert_eq!(sorted(join_all(consumers).concat()), [0, 1, 2, 3, 4, 5]);
    });
}
