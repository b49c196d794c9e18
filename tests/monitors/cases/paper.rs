//! Tests of the ring, its smallest relatives and the paper's ten monitors.

#[path = "../array_blocking_queue.rs"]
mod array_blocking_queue;
#[path = "../countable_pool.rs"]
mod countable_pool;
#[path = "../deque.rs"]
mod deque;
#[path = "../job_wrapper.rs"]
mod job_wrapper;
#[path = "../latch.rs"]
mod latch;
#[path = "../pausable_executor.rs"]
mod pausable_executor;
#[path = "../progress_tracker.rs"]
mod progress_tracker;
#[path = "../realm_executor.rs"]
mod realm_executor;
#[path = "../ring.rs"]
mod ring;
#[path = "../round_trip_worker.rs"]
mod round_trip_worker;
#[path = "../sink_queue.rs"]
mod sink_queue;
#[path = "../throttle.rs"]
mod throttle;
#[path = "../ws_listener.rs"]
mod ws_listener;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use super::implicit_monitor;
use crate::support::watchdog;
use crate::threads::{Occupancy, check_fifo_transfer, held_until, on_threads, sorted, spin_until};
use array_blocking_queue::ArrayBlockingQueue;
use countable_pool::CountablePool;
use deque::BoundedDeque;
use job_wrapper::JobWrapper;
use latch::Latch;
use pausable_executor::PausableExecutor;
use progress_tracker::ProgressTracker;
use realm_executor::RealmExecutor;
use ring::Queue;
use round_trip_worker::{RoundTripWorker, WorkerError};
use sink_queue::SinkQueue;
use throttle::Throttle;
use ws_listener::WsListener;

#[test]
fn ring_delivers_each_item_once_and_in_order() {
    watchdog(|| {
        for capacity in [1, 3, 64] {
            let queue = Queue::new(capacity);
            let take = || {
                assert!(queue.len() <= capacity);
                queue.take()
            };
            check_fifo_transfer(|item| queue.put(item), take);
            assert_eq!(queue.len(), 0);
        }
    });
}

#[test]
fn ring_waits_when_empty_and_when_full() {
    watchdog(|| {
        let queue = Queue::new(2);
        let taken = held_until(2, |_| queue.take(), || (0..4).for_each(|item| queue.put(item)));
        assert_eq!(sorted(taken), [0, 1]);
        held_until(1, |_| queue.put(4), || assert_eq!(queue.take(), 2));
        assert_eq!([queue.take(), queue.take()], [3, 4]);
    });
}

#[test]
fn deque_delivers_each_item_once_and_in_order() {
    watchdog(|| {
        let queue = BoundedDeque::new(2);
        check_fifo_transfer(|item| queue.put(item), || queue.take());
    });
}

#[test]
fn latch_releases_present_and_later_waiters() {
    watchdog(|| {
        let latch = Latch::new();
        held_until(4, |_| latch.wait(), || latch.open());
        latch.wait();
    });
}

#[test]
fn blocking_queue_mixes_waiting_and_failing_operations() {
    watchdog(|| {
        let queue = ArrayBlockingQueue::new(3);
        let put = |item: usize| {
            if item.is_multiple_of(2) || queue.offer(item).is_err() {
                queue.put(item);
            }
        };
        check_fifo_transfer(put, || queue.poll().unwrap_or_else(|| queue.take()));
        assert_eq!((queue.len(), queue.remaining_capacity()), (0, 3));
    });
}

#[test]
fn blocking_queue_closes_a_gap_across_the_wrap() {
    watchdog(|| {
        let queue = ArrayBlockingQueue::new(4);
        assert_eq!((queue.peek(), queue.poll()), (None, None));
        (0..4).for_each(|item| queue.put(item));
        assert_eq!(queue.drain(2), [0, 1]);
        (4..6).for_each(|item| queue.put(item));
        assert_eq!(queue.offer(6), Err(6));
        assert!(queue.contains(&3) && queue.remove(&3));
        assert!(!queue.contains(&3) && !queue.remove(&3));
        assert_eq!(queue.offer(6), Ok(()));
        assert_eq!(queue.peek(), Some(2));
        assert_eq!(queue.to_vec(), [2, 4, 5, 6]);
        assert_eq!(queue.drain(9), [2, 4, 5, 6]);
    });
}

#[test]
fn blocking_queue_wakes_a_putter_for_each_freed_slot() {
    watchdog(|| {
        let queue = ArrayBlockingQueue::new(3);
        (0..3).for_each(|item| queue.put(item));
        held_until(1, |_| queue.put(3), || assert!(queue.remove(&1)));
        held_until(2, |index| queue.put(4 + index), || assert_eq!(queue.drain(2), [0, 2]));
        assert_eq!(sorted(queue.to_vec()), [3, 4, 5]);
        held_until(3, |index| queue.put(6 + index), || queue.clear());
        assert_eq!(sorted(queue.to_vec()), [6, 7, 8]);
    });
}

#[test]
fn blocking_queue_snapshots_are_consistent() {
    watchdog(|| {
        let queue = ArrayBlockingQueue::new(5);
        on_threads(3, |role| {
            for item in 0..1000 {
                match role {
                    0 => queue.put(item),
                    1 => assert_eq!(queue.take(), item),
                    _ => {
                        let items = queue.to_vec();
                        assert!(items.windows(2).all(|pair| pair[0] + 1 == pair[1]), "{items:?}");
                    }
                }
            }
        });
    });
}

#[test]
fn throttle_never_exceeds_its_limit() {
    watchdog(|| {
        let (throttle, inside) = (Throttle::new(2), Occupancy::default());
        on_threads(6, |_| {
            for _ in 0..50 {
                throttle.before_access();
                inside.visit();
                throttle.after_access();
            }
        });
        assert!(inside.peak() <= 2);
    });
}

#[test]
fn throttle_admits_one_waiter_for_each_quick_release() {
    watchdog(|| {
        let throttle = Throttle::new(3);
        (0..3).for_each(|_| throttle.before_access());
        let release = || (0..3).for_each(|_| throttle.after_access());
        held_until(3, |_| throttle.before_access(), release);
        held_until(1, |_| throttle.before_access(), release);
    });
}

#[test]
fn countable_pool_counts_within_its_size() {
    watchdog(|| {
        let pool = CountablePool::new(2);
        on_threads(6, |_| {
            for _ in 0..300 {
                pool.enter();
                assert!((1..=pool.size()).contains(&pool.alive()));
                pool.exit();
            }
        });
        assert_eq!(pool.alive(), 0);
        (0..2).for_each(|_| pool.enter());
        held_until(1, |_| pool.enter(), || pool.exit());
        assert_eq!((pool.alive(), pool.size()), (2, 2));
    });
}

#[test]
fn job_wrapper_waits_for_the_last_job() {
    watchdog(|| {
        let jobs = JobWrapper::new(401);
        on_threads(4, |_| (0..100).for_each(|_| jobs.job_done()));
        held_until(3, |_| jobs.wait_for_jobs(), || jobs.job_done());
    });
}

#[test]
fn job_wrapper_sees_jobs_that_race_with_the_wait() {
    watchdog(|| {
        let rounds = Vec::from_iter((0..500).map(|_| (JobWrapper::new(3), AtomicUsize::new(0))));
        on_threads(4, |index| {
            for (jobs, done) in &rounds {
                if index > 0 {
                    done.fetch_add(1, SeqCst);
                    jobs.job_done();
                }
                jobs.wait_for_jobs();
                assert_eq!(done.load(SeqCst), 3);
            }
        });
    });
}

#[test]
fn pausable_executor_counts_the_workers_it_holds() {
    watchdog(|| {
        let executor = PausableExecutor::new();
        executor.pause();
        let resume = || {
            spin_until(|| executor.held() == 4);
            executor.resume();
        };
        held_until(4, |_| executor.before_execute(), resume);
        assert_eq!(executor.held(), 0);
    });
}

#[test]
fn pausable_executor_loses_no_worker_to_rapid_pauses() {
    watchdog(|| {
        let executor = PausableExecutor::new();
        on_threads(4, |index| {
            for _ in 0..2000 {
                if index == 0 {
                    executor.pause();
                    assert!(executor.held() <= 3);
                    executor.resume();
                } else {
                    executor.before_execute();
                }
            }
        });
        assert_eq!(executor.held(), 0);
    });
}

#[test]
fn progress_tracker_accounts_for_every_item() {
    watchdog(|| {
        let tracker = ProgressTracker::new();
        tracker.add(2002);
        let process = |index| {
            let id = tracker.next_id();
            if index < 2 {
                tracker.start();
                assert!((1..=2).contains(&tracker.running()));
                tracker.finish();
            } else {
                tracker.skip(1);
            }
            id
        };
        let ids = on_threads(4, |index| Vec::from_iter((0..500).map(|_| process(index))));
        assert_eq!(sorted(ids.concat()), Vec::from_iter(1..=2000));
        assert_eq!((tracker.total(), tracker.running(), tracker.finished()), (2002, 0, 2000));
        held_until(2, |_| tracker.wait_until_done(), || tracker.skip(2));
    });
}

#[test]
fn progress_tracker_is_done_whichever_side_closes_the_gap() {
    watchdog(|| {
        let tracker = ProgressTracker::new();
        tracker.skip(3);
        held_until(2, |_| tracker.wait_until_done(), || tracker.add(3));
        tracker.add(1);
        tracker.start();
        held_until(2, |_| tracker.wait_until_done(), || tracker.finish());
        assert_eq!(tracker.finished(), 4);
    });
}

#[test]
fn realm_executor_holds_workers_during_each_pause() {
    watchdog(|| {
        let executor = RealmExecutor::new();
        for _ in 0..2 {
            executor.before_execute();
            executor.pause();
            held_until(4, |_| executor.before_execute(), || executor.resume());
        }
    });
}

#[test]
fn round_trip_worker_waits_for_the_last_ack_of_each_run() {
    watchdog(|| {
        let worker = RoundTripWorker::new(301);
        for _ in 0..2 {
            // A stray ack takes the count below zero, and `start` forgets it.
            worker.ack();
            worker.wait_for_acks();
            assert_eq!(worker.start(), Ok(()));
            assert_eq!(worker.start(), Err(WorkerError::AlreadyRunning));
            on_threads(3, |_| (0..100).for_each(|_| worker.ack()));
            held_until(2, |_| worker.wait_for_acks(), || worker.ack());
            assert_eq!(worker.stop(), Ok(()));
            assert_eq!(worker.stop(), Err(WorkerError::NotRunning));
        }
    });
}

#[test]
fn round_trip_worker_runs_for_one_starter_at_a_time() {
    watchdog(|| {
        let (worker, running) = (RoundTripWorker::new(1), Occupancy::default());
        on_threads(4, |_| {
            for _ in 0..50 {
                if worker.start().is_ok() {
                    running.visit();
                    assert_eq!(worker.stop(), Ok(()));
                }
            }
        });
        assert_eq!(running.peak(), 1);
    });
}

#[test]
fn sink_queue_delivers_each_item_once_and_in_order() {
    watchdog(|| {
        let queue = SinkQueue::new(37);
        check_fifo_transfer(|item| spin_until(|| queue.enqueue(item)), || queue.dequeue());
        assert_eq!(queue.len(), 0);
    });
}

#[test]
fn sink_queue_refuses_when_full_and_restarts_after_clear() {
    watchdog(|| {
        let queue = SinkQueue::new(2);
        assert_eq!([1, 2, 3].map(|item| queue.enqueue(item)), [true, true, false]);
        assert_eq!((queue.dequeue(), queue.len()), (1, 1));
        queue.clear();
        assert_eq!(held_until(1, |_| queue.dequeue(), || assert!(queue.enqueue(4))), [4]);
    });
}

#[test]
fn ws_listener_keeps_its_three_queues_apart() {
    watchdog(|| {
        let listener = WsListener::<()>::new();
        let encode = |item: usize| item.to_le_bytes().to_vec();
        let decode = |bytes: Vec<u8>| usize::from_le_bytes(bytes.try_into().unwrap());
        thread::scope(|scope| {
            scope.spawn(|| {
                check_fifo_transfer(
                    |item| listener.push_bytes(encode(item)),
                    || decode(listener.pop_bytes()),
                );
            });
            scope.spawn(|| {
                check_fifo_transfer(
                    |item| listener.push_pong(encode(!item)),
                    || !decode(listener.pop_pong()),
                );
            });
            check_fifo_transfer(
                |item| listener.push_string(item.to_string()),
                || listener.pop_string().parse().unwrap(),
            );
        });
    });
}

#[test]
fn ws_listener_announces_opening_and_closing() {
    watchdog(|| {
        let listener = WsListener::new();
        let sockets = held_until(3, |_| listener.wait_for_open(), || listener.notify_open(7));
        assert_eq!(sockets, [7; 3]);
        held_until(3, |_| listener.wait_for_close(), || listener.notify_close());
    });
}
