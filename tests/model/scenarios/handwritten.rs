//! The kinds that Rust projects build from a `Mutex` and a `Condvar`.

use std::sync::Arc;
use std::time::Duration;

use crate::explore::{Witness, explore, join_all, sorted, spawn};
use crate::monitors::byte_channel::{self, Disconnected};
use crate::monitors::connection_pool::Pool;
use crate::monitors::message_queue::MessageQueue;
use crate::monitors::one_shot;
use crate::monitors::wait_group::WaitGroup;

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn a_message_survives_a_timeout() {
    explore(|| {
        let queue = Arc::new(MessageQueue::new(1));
        let patient = spawn(&queue, |queue| queue.pop(Duration::MAX));
        let hasty = spawn(&queue, |queue| queue.pop(HOUR).map(|message| queue.push(message)));
        queue.push(1);
        assert_eq!(patient.join(), Some(1));
        hasty.join();
        assert_eq!(queue.len(), 0);
    });
}

#[test]
fn a_drain_frees_every_pusher() {
    explore(|| {
        let queue = Arc::new(MessageQueue::new(2));
        queue.push(1);
        queue.push(2);
        let pushers = [3, 4].map(|message| spawn(&queue, move |queue| queue.push_bounded(message)));
        assert_eq!(queue.drain(), [1, 2]);
        join_all(pushers);
        assert_eq!(sorted(queue.drain()), [3, 4]);
    });
}

#[test]
fn a_wait_group_waits_for_every_share() {
    explore(|| {
        let (group, done) = (WaitGroup::new(), Arc::new(Witness::default()));
        let workers = [group.clone(), group.clone()].map(|share| {
            spawn(&done, move |done| {
                done.add(1);
                drop(share);
            })
        });
        group.wait();
        assert_eq!(done.get(), 2);
        join_all(workers);
    });
}

#[test]
fn a_pool_hands_on_its_connection_or_the_room_for_one() {
    for connection in [Some(7), None] {
        explore(move || {
            let pool = Arc::new(Pool::new(1));
            let mut lease = pool.get(HOUR).expect("the pool has room");
            *lease = connection;
            let [hasty, patient] = [HOUR, Duration::MAX]
                .map(|patience| spawn(&pool, move |pool| pool.get(patience).map(|lease| *lease)));
            drop(lease);
            assert!(hasty.join().is_none_or(|leased| leased == connection));
            assert_eq!(patient.join(), Some(connection));
            assert_eq!(pool.open(), usize::from(connection.is_some()));
        });
    }
}

#[test]
fn a_one_shot_releases_every_waiter() {
    for value in [Some(7), None] {
        explore(move || {
            let (sender, shot) = one_shot::channel();
            let waiters = [(); 2].map(|()| spawn(&shot, one_shot::OneShot::get));
            match value {
                Some(value) => sender.send(value),
                None => drop(sender),
            }
            assert_eq!(join_all(waiters), [value; 2]);
        });
    }
}

#[test]
fn an_oversized_message_travels_alone() {
    explore(|| {
        let (channel, receiver) = byte_channel::channel(2);
        let senders =
            [1, 3].map(|size| spawn(&channel, move |channel| channel.send(vec![0; size])));
        assert!(matches!(channel.in_flight(), 0 | 1 | 3));
        assert_eq!(sorted([receiver.receive().len(), receiver.receive().len()]), [1, 3]);
        assert_eq!(join_all(senders), [Ok(()), Ok(())]);
    });
}

#[test]
fn a_close_reaches_senders_that_are_going_to_sleep() {
    explore(|| {
        let (channel, receiver) = byte_channel::channel(1);
        assert_eq!(channel.send(vec![0]), Ok(()));
        let senders = [1, 2].map(|byte| spawn(&channel, move |channel| channel.send(vec![byte])));
        drop(receiver);
        assert_eq!(join_all(senders), [1, 2].map(|byte| Err(Disconnected(vec![byte]))));
    });
}
