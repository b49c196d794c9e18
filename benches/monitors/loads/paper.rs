//! Loads for the queues and the paper's ten monitors, on the mounting module's types.

use std::hint::black_box;
use std::sync::atomic::{
    AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};
use std::thread;

use super::{
    ArrayBlockingQueue, BoundedDeque, CountablePool, JobWrapper, PausableExecutor, ProgressTracker,
    Queue, RealmExecutor, RoundTripWorker, SinkQueue, Throttle, WsListener,
};
use crate::case::Case;
use crate::drivers::{self, CAPACITY, checksum};
use crate::isolated::Isolated;
use crate::trial::{Load, Sample, Trial};

pub fn load(case: Case) -> Option<Load> {
    Some(match case {
        Case::Ring16 => ring::<16>,
        Case::Ring1024 => ring::<1024>,
        Case::Deque => deque,
        Case::ArrayBlockingQueue => array_blocking_queue,
        Case::Throttle => throttle,
        Case::CountablePool => countable_pool,
        Case::JobWrapper => job_wrapper,
        Case::PausableExecutor => pausable_executor,
        Case::ProgressTracker => progress_tracker,
        Case::RealmExecutor => realm_executor,
        Case::RoundTripWorker => round_trip_worker,
        Case::SinkQueue => sink_queue,
        Case::WsListener => ws_listener,
        _ => return None,
    })
}

fn ring<const SLOTS: usize>(trial: Trial) -> Sample {
    let queue = Isolated(Queue::new(SLOTS));
    drivers::queue(trial, |item| queue.put(item), || queue.take())
}

fn deque(trial: Trial) -> Sample {
    let queue = Isolated(BoundedDeque::new(CAPACITY));
    drivers::queue(trial, |item| queue.put(item), || queue.take())
}

fn array_blocking_queue(trial: Trial) -> Sample {
    let queue = Isolated(ArrayBlockingQueue::new(CAPACITY));
    drivers::queue(trial, |item| queue.put(item), || queue.take())
}

fn sink_queue(trial: Trial) -> Sample {
    let queue = Isolated(SinkQueue::new(CAPACITY));
    let put = |item| {
        while !queue.enqueue(item) {
            thread::yield_now();
        }
    };
    drivers::queue(trial, put, || queue.dequeue())
}

/// All enter and leave, with room for half.
fn throttle(trial: Trial) -> Sample {
    let limit = trial.half();
    let throttle = Isolated(Throttle::new(limit as i32));
    let inside = trial.counter();
    trial.repeat(2, |_, _| {
        throttle.before_access();
        inside.raise();
        trial.lead();
        inside.check(|count| count <= limit as u64);
        inside.lower();
        throttle.after_access();
        trial.follow();
    })
}

/// Half enter and exit, with room for half of them. The others read the count.
fn countable_pool(trial: Trial) -> Sample {
    let size = trial.half().div_ceil(2) as u32;
    let pool = Isolated(CountablePool::new(size));
    let (sample, _) = trial.run(3 * trial.total(trial.half()), |index| {
        let (works, watches) = trial.roles(index);
        for _ in 0..trial.iterations {
            if works {
                pool.enter();
                trial.lead();
                pool.exit();
            }
            if watches {
                assert!(pool.alive() <= size);
            }
            trial.follow();
        }
        0
    });
    assert_eq!(pool.alive(), 0);
    sample
}

/// Each round has a new monitor, on which one thread waits and each other finishes a job.
fn job_wrapper(trial: Trial) -> Sample {
    if trial.threads == 1 {
        return lone_job_wrapper(trial);
    }
    let jobs = trial.threads as u32 - 1;
    let rounds = Vec::from_iter((0..trial.iterations).map(|_| JobWrapper::new(jobs)));
    // Empty unless audited, to keep it out of the cache.
    let audited_rounds = if trial.audited { rounds.len() } else { 0 };
    let done = Vec::from_iter((0..audited_rounds).map(|_| trial.counter()));
    let role = |index| {
        for (round, wrapper) in rounds.iter().enumerate() {
            if index == 0 {
                wrapper.wait_for_jobs();
                if let Some(done) = done.get(round) {
                    done.check(|count| count == u64::from(jobs));
                }
            } else {
                trial.lead();
                if let Some(done) = done.get(round) {
                    done.raise();
                }
                wrapper.job_done();
            }
        }
        0
    };
    trial.run(trial.total(trial.threads), role).0
}

fn lone_job_wrapper(trial: Trial) -> Sample {
    let role = |_| {
        for _ in 0..trial.iterations {
            let wrapper = JobWrapper::new(1);
            black_box(&wrapper).job_done();
            black_box(&wrapper).wait_for_jobs();
        }
        0
    };
    trial.run(2 * trial.iterations, role).0
}

/// One thread pauses and resumes; the others execute.
fn pausable_executor(trial: Trial) -> Sample {
    let executor = Isolated(PausableExecutor::new());
    let workers = (trial.threads - 1).max(1);
    let (sample, _) = trial.run(trial.total(2 + workers), |index| {
        for _ in 0..trial.iterations {
            if index == 0 {
                executor.pause();
                trial.lead();
                executor.resume();
            }
            if index > 0 || trial.threads == 1 {
                executor.before_execute();
            }
            trial.follow();
        }
        0
    });
    assert_eq!(executor.held(), 0);
    sample
}

/// Half process items and half skip them. All draw ids and read the progress.
fn progress_tracker(trial: Trial) -> Sample {
    let items = 2 * trial.total(trial.half());
    let tracker = Isolated(ProgressTracker::new());
    tracker.add(items as u32);
    let (sample, ids) = trial.run(7 * trial.total(trial.half()), |index| {
        let (processes, skips) = trial.roles(index);
        let mut ids = 0;
        for _ in 0..trial.iterations {
            if processes {
                ids = checksum(ids, tracker.next_id().into());
                tracker.start();
                trial.lead();
                assert!(tracker.running() > 0);
                tracker.finish();
            }
            if skips {
                ids = checksum(ids, tracker.next_id().into());
                tracker.skip(1);
                trial.follow();
                assert!(tracker.finished() > 0);
            }
        }
        ids
    });
    assert_eq!(ids, (1..=items).fold(0, checksum));
    assert_eq!((tracker.running(), tracker.finished()), (0, items as u32));
    tracker.wait_until_done();
    sample
}

/// Half execute, and pause after every tenth call. The others resume after every tenth step for
/// as long as anyone executes, so their calls are not counted.
fn realm_executor(trial: Trial) -> Sample {
    const PERIOD: u64 = 10;
    let executor = Isolated(RealmExecutor::new());
    let executing = AtomicUsize::new(trial.half());
    let (resumes_begun, resumes_ended) = (trial.counter(), trial.counter());
    let resume = || {
        resumes_begun.raise();
        executor.resume();
        resumes_ended.raise();
    };
    let role = |index| {
        let (executes, resumes) = trial.roles(index);
        if executes {
            for _ in 0..trial.iterations {
                let ended = resumes_ended.get();
                executor.pause();
                if resumes {
                    resume();
                }
                for _ in 0..PERIOD {
                    executor.before_execute();
                    trial.follow();
                }
                resumes_begun.check(|begun| Some(begun) > ended);
            }
            executing.fetch_sub(1, Relaxed);
        }
        while resumes && executing.load(Relaxed) > 0 {
            (0..PERIOD).for_each(|_| trial.lead());
            resume();
            thread::yield_now();
        }
        0
    };
    trial.run((PERIOD + 1) * trial.total(trial.half()), role).0
}

/// One thread starts, waits and stops; the others acknowledge a share of the messages each.
fn round_trip_worker(trial: Trial) -> Sample {
    const SHARE: u64 = 256;
    let messages = SHARE * (trial.threads as u64 - 1).max(1);
    let worker = Isolated(RoundTripWorker::new(messages as i32));
    // An ack sent before `start` would be forgotten, so each run is announced.
    let (started, acks) = (AtomicU64::new(0), trial.counter());
    let acknowledge = || {
        for _ in 0..SHARE {
            trial.lead();
            acks.raise();
            worker.ack();
        }
    };
    let role = |index| {
        for run in 1..=trial.iterations {
            if index == 0 {
                assert!(worker.start().is_ok());
                started.store(run, Release);
                if trial.threads == 1 {
                    acknowledge();
                }
                worker.wait_for_acks();
                acks.check(|count| count == run * messages);
                assert!(worker.stop().is_ok());
            } else {
                while started.load(Acquire) < run {
                    thread::yield_now();
                }
                acknowledge();
            }
        }
        0
    };
    trial.run((messages + 3) * trial.iterations, role).0
}

/// Half send bytes, await a pong and send a string; the others answer. Each pong is a buffer that
/// came as bytes, so the load itself allocates only at its start.
fn ws_listener(trial: Trial) -> Sample {
    let listener = Isolated(WsListener::<()>::new());
    let (sample, senders) = trial.run(6 * trial.total(trial.half()), |index| {
        let (sends, answers) = trial.roles(index);
        let mut buffer = sends.then(|| (index as u64 / 2).to_le_bytes().to_vec());
        for _ in 0..trial.iterations {
            if let Some(bytes) = buffer.take() {
                trial.lead();
                listener.push_bytes(bytes);
            }
            if answers {
                let bytes = listener.pop_bytes();
                trial.follow();
                listener.push_pong(bytes);
            }
            if sends {
                buffer = Some(listener.pop_pong());
                listener.push_string(String::new());
            }
            if answers {
                assert!(listener.pop_string().is_empty());
            }
        }
        let sender = |bytes: Vec<u8>| u64::from_le_bytes(bytes.try_into().expect("eight bytes"));
        buffer.map(sender).into_iter().fold(0, checksum)
    });
    assert_eq!(senders, (0..trial.half() as u64).fold(0, checksum));
    sample
}
