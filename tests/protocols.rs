//! The protocols that synthesis finds, and how it explains them.

#![cfg(feature = "z3")]

use cortado::{Monitor, Protocol, implicit_monitor};

mod monitors;

use monitors::*;

fn assert_lock_free(protocol: Protocol, operations: &[&str]) {
    for operation in operations {
        assert_eq!(protocol.locks_taken(operation), 0, "{operation} takes a lock:\n{protocol}");
    }
}

#[test]
fn none_of_the_papers_ten_has_more_locks_than_the_paper_found() {
    let protocols = [
        (array_blocking_queue::ArrayBlockingQueue::<u8>::PROTOCOL, 2),
        (throttle::Throttle::PROTOCOL, 1),
        (countable_pool::CountablePool::PROTOCOL, 1),
        (job_wrapper::JobWrapper::PROTOCOL, 1),
        (pausable_executor::PausableExecutor::PROTOCOL, 3),
        (progress_tracker::ProgressTracker::PROTOCOL, 2),
        (realm_executor::RealmExecutor::PROTOCOL, 1),
        (round_trip_worker::RoundTripWorker::PROTOCOL, 2),
        (sink_queue::SinkQueue::<u8>::PROTOCOL, 2),
        (ws_listener::WsListener::<u8>::PROTOCOL, 4),
    ];
    for (protocol, published) in protocols {
        assert!(protocol.locks() <= published, "{protocol}");
    }
}

#[test]
fn rare_operations_take_both_locks_and_leave_the_others_parallel() {
    let queue = array_blocking_queue::ArrayBlockingQueue::<u8>::PROTOCOL;
    for producer in ["put", "offer"] {
        for consumer in ["take", "poll", "peek"] {
            assert!(queue.run_in_parallel(producer, consumer), "{queue}");
        }
    }
    assert_lock_free(queue, &["len", "remaining_capacity"]);
    assert_eq!(["clear", "remove", "drain"].map(|rare| queue.locks_taken(rare)), [2; 3]);
    assert!(sink_queue::SinkQueue::<u8>::PROTOCOL.run_in_parallel("enqueue", "dequeue"));
}

#[test]
fn regions_on_one_word_take_no_lock() {
    assert_lock_free(throttle::Throttle::PROTOCOL, &["before_access", "after_access"]);
    assert_lock_free(
        pausable_executor::PausableExecutor::PROTOCOL,
        &["pause", "resume", "before_execute"],
    );
    assert_eq!(readers_writers::ReadersWriters::PROTOCOL.locks(), 0);
    assert!(readers_writers::ReadersWriters::PROTOCOL.to_string().contains("packed with"));
}

#[test]
fn a_busy_operation_gets_no_second_lock() {
    assert_eq!(byte_channel::ByteChannel::PROTOCOL.locks_taken("send"), 1);
    assert_eq!(
        ["put", "take"].map(|it| deque::BoundedDeque::<u8>::PROTOCOL.locks_taken(it)),
        [1; 2]
    );
}

#[test]
fn the_report_gives_representations_the_invariant_and_signals() {
    let report = ring::Queue::<u8>::PROTOCOL.to_string();
    for line in [
        "count  atomic, split: raised under last_lock, lowered under first_lock",
        "last == (first + count) % slots.len()",
        "holding last_lock\n      waituntil!(self.count < self.slots.len())",
        "-> wakes one waiter on `self.count > 0`",
        "put and put: a real conflict, on slots\n    in put: self.slots[self.last] = Some(item)",
    ] {
        assert!(report.contains(line), "no {line:?} in:\n{report}");
    }
    assert!(
        round_robin::RoundRobin::PROTOCOL.to_string().contains("for whose own values that holds")
    );
}

#[test]
fn the_report_blames_code_that_is_not_modelled() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Noisy {
        count: u32,
    }
    #[implicit_monitor]
    impl Noisy {
        fn raise(&mut self, report: impl FnOnce()) {
            self.count += 1;
            report();
        }
        fn count(&self) -> u32 {
            self.count
        }
    }
    let noisy = Noisy::default();
    noisy.raise(|| ());
    assert_eq!(noisy.count(), 1);
    let report = Noisy::PROTOCOL.to_string();
    assert!(
        report.contains("raise and count: code that could not be modelled, on count"),
        "{report}"
    );
}

#[test]
fn source_text_stays_text_in_the_picture() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Quoting {
        text: String,
    }
    #[implicit_monitor]
    impl Quoting {
        fn quote(&mut self) {
            self.text.push_str("\"]; ```\\");
        }
    }
    Quoting::default().quote();
    let dot = Quoting::PROTOCOL.to_dot();
    assert!(dot.contains(r#"[label="self.text.push_str(\"\\\"]; ```\\\\\")\l""#), "{dot}");
}
