//! The ten monitors of the paper's evaluation.

use std::sync::Arc;

use crate::explore::{Witness, explore, join_all, sorted, spawn};
use crate::monitors::array_blocking_queue::ArrayBlockingQueue;
use crate::monitors::countable_pool::CountablePool;
use crate::monitors::job_wrapper::JobWrapper;
use crate::monitors::pausable_executor::PausableExecutor;
use crate::monitors::progress_tracker::ProgressTracker;
use crate::monitors::realm_executor::RealmExecutor;
use crate::monitors::round_trip_worker::{RoundTripWorker, WorkerError};
use crate::monitors::sink_queue::SinkQueue;
use crate::monitors::throttle::Throttle;
use crate::monitors::ws_listener::WsListener;

fn queue_of(capacity: usize, items: &[u8]) -> Arc<ArrayBlockingQueue<u8>> {
    let queue = Arc::new(ArrayBlockingQueue::new(capacity));
    items.iter().for_each(|&item| queue.put(item));
    queue
}

#[test]
fn array_blocking_queue_mixes_waiting_and_failing_calls() {
    explore(|| {
        let queue = queue_of(1, &[]);
        let producer = spawn(&queue, |queue| {
            queue.put(1);
            queue.offer(2).is_ok()
        });
        assert_eq!(queue.take(), 1);
        let polled = queue.poll();
        let offered = producer.join();
        assert_eq!(polled.or(queue.poll()), offered.then_some(2));
    });
}

#[test]
fn array_blocking_queue_is_read_whole_between_puts_and_takes() {
    explore(|| {
        let queue = queue_of(2, &[1]);
        let mover = spawn(&queue, |queue| {
            queue.put(2);
            assert_eq!(queue.take(), 1);
            queue.put(3);
        });
        assert!(matches!(queue.peek(), Some(1 | 2)));
        assert!(matches!(queue.to_vec()[..], [1] | [1, 2] | [2] | [2, 3]));
        assert!(queue.remaining_capacity() <= 1);
        assert!(!queue.contains(&4));
        mover.join();
    });
}

#[test]
fn array_blocking_queue_gives_an_item_to_remove_or_take_but_not_both() {
    explore(|| {
        let queue = queue_of(2, &[1, 2]);
        let producer = spawn(&queue, |queue| queue.put(3));
        let consumer = spawn(&queue, ArrayBlockingQueue::take);
        let removed = queue.remove(&1);
        producer.join();
        let expected = if removed { (2, vec![3]) } else { (1, vec![2, 3]) };
        assert_eq!((consumer.join(), queue.to_vec()), expected);
    });
}

#[test]
fn array_blocking_queue_frees_every_producer_when_emptied() {
    let clear: fn(&ArrayBlockingQueue<u8>) = ArrayBlockingQueue::clear;
    for empty in [clear, |queue| assert_eq!(queue.drain(2), [1, 2])] {
        explore(move || {
            let queue = queue_of(2, &[1, 2]);
            let producers = [3, 4].map(|item| spawn(&queue, move |queue| queue.put(item)));
            empty(&queue);
            join_all(producers);
            assert_eq!(sorted(queue.to_vec()), [3, 4]);
        });
    }
}

#[test]
fn throttle_admits_no_more_than_its_limit() {
    explore(|| {
        let shared = Arc::new((Throttle::new(1), Witness::default()));
        let access = |(throttle, inside): &(Throttle, Witness)| {
            throttle.before_access();
            assert_eq!(inside.visit(1), 0);
            throttle.after_access();
        };
        let others = [(); 2].map(|()| spawn(&shared, access));
        access(&shared);
        join_all(others);
    });
}

#[test]
fn countable_pool_counts_those_inside() {
    explore(|| {
        let pool = Arc::new(CountablePool::new(1));
        let work = |pool: &CountablePool| {
            pool.enter();
            assert_eq!(pool.alive(), 1);
            pool.exit();
        };
        let workers = [(); 2].map(|()| spawn(&pool, work));
        assert!(pool.alive() <= pool.size());
        join_all(workers);
        assert_eq!(pool.alive(), 0);
    });
}

#[test]
fn job_wrapper_waits_for_every_job() {
    explore(|| {
        let shared = Arc::new((JobWrapper::new(2), Witness::default()));
        let jobs = [(); 2].map(|()| {
            spawn(&shared, |(wrapper, done)| {
                done.add(1);
                wrapper.job_done();
            })
        });
        shared.0.wait_for_jobs();
        assert_eq!(shared.1.get(), 2);
        join_all(jobs);
    });
}

#[test]
fn pausable_executor_holds_threads_until_resumed() {
    explore(|| {
        let shared = Arc::new((PausableExecutor::new(), Witness::default()));
        let (executor, resumed) = &*shared;
        executor.pause();
        let workers = [(); 2].map(|()| {
            spawn(&shared, |(executor, resumed)| {
                executor.before_execute();
                resumed.get()
            })
        });
        assert!(executor.held() <= 2);
        resumed.add(1);
        executor.resume();
        assert_eq!(join_all(workers), [1, 1]);
        assert_eq!(executor.held(), 0);
    });
}

#[test]
fn progress_tracker_is_done_when_all_is_finished_or_skipped() {
    explore(|| {
        let tracker = Arc::new(ProgressTracker::new());
        tracker.add(2);
        let finisher = spawn(&tracker, |tracker| {
            let id = tracker.next_id();
            tracker.start();
            tracker.finish();
            id
        });
        let skipper = spawn(&tracker, |tracker| {
            tracker.skip(1);
            tracker.next_id()
        });
        tracker.wait_until_done();
        assert_eq!((tracker.running(), tracker.finished()), (0, 2));
        assert_eq!(sorted(join_all([finisher, skipper])), [1, 2]);
    });
}

#[test]
fn realm_executor_runs_after_the_last_resume() {
    explore(|| {
        let shared = Arc::new((RealmExecutor::new(), Witness::default()));
        let (executor, resumes) = &*shared;
        executor.pause();
        let worker = spawn(&shared, |(executor, resumes)| {
            executor.before_execute();
            resumes.get()
        });
        resumes.add(1);
        executor.resume();
        executor.pause();
        executor.resume();
        assert_eq!(worker.join(), 1);
    });
}

#[test]
fn round_trip_worker_waits_for_every_ack_and_stops_once() {
    explore(|| {
        let worker = Arc::new(RoundTripWorker::new(2));
        assert_eq!(worker.start(), Ok(()));
        let other = spawn(&worker, |worker| {
            worker.ack();
            worker.ack();
            worker.stop()
        });
        worker.wait_for_acks();
        let stops = (worker.stop(), other.join());
        let refused = || Err(WorkerError::NotRunning);
        assert!(stops == (Ok(()), refused()) || stops == (refused(), Ok(())), "{stops:?}");
    });
}

#[test]
fn sink_queue_delivers_what_it_accepts() {
    explore(|| {
        let queue = Arc::new(SinkQueue::new(2));
        let consumer = spawn(&queue, |queue| [queue.dequeue(), queue.dequeue()]);
        assert!(queue.enqueue(1) && queue.enqueue(2));
        let accepted = queue.enqueue(3);
        assert_eq!(consumer.join(), [1, 2]);
        assert_eq!(queue.len(), usize::from(accepted));
    });
}

#[test]
fn sink_queue_is_cleared_beside_a_consumer() {
    explore(|| {
        let queue = Arc::new(SinkQueue::new(2));
        assert!(queue.enqueue(1));
        let consumer = spawn(&queue, SinkQueue::dequeue);
        queue.clear();
        assert!(queue.enqueue(2));
        assert!(matches!((consumer.join(), queue.len()), (1, 1) | (2, 0)));
    });
}

#[test]
fn ws_listener_keeps_its_queues_apart() {
    explore(|| {
        let listener = Arc::new(WsListener::new());
        let peer = spawn(&listener, |listener| {
            assert_eq!(listener.wait_for_open(), 7);
            assert_eq!(listener.pop_bytes(), [1]);
            listener.push_pong(vec![2]);
            assert_eq!(listener.pop_string(), "three");
            listener.notify_close();
        });
        listener.notify_open(7);
        listener.push_bytes(vec![1]);
        assert_eq!(listener.pop_pong(), [2]);
        listener.push_string("three".to_owned());
        listener.wait_for_close();
        peer.join();
    });
}
