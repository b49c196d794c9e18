//! Tests of the monitors that Rust projects write by hand.

#[path = "../byte_channel.rs"]
mod byte_channel;
#[path = "../connection_pool.rs"]
mod connection_pool;
#[path = "../message_queue.rs"]
mod message_queue;
#[path = "../one_shot.rs"]
mod one_shot;
#[path = "../wait_group.rs"]
mod wait_group;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use super::implicit_monitor;
use crate::support::watchdog;
use crate::threads::{Occupancy, check_fifo_transfer, held_until, on_threads, sorted};
use byte_channel::Disconnected;
use connection_pool::Pool;
use message_queue::MessageQueue;
use wait_group::WaitGroup;

const BRIEF: Duration = Duration::from_millis(2);
const FOREVER: Duration = Duration::MAX;

#[test]
fn message_queue_delivers_each_message_once_and_in_order() {
    watchdog(|| {
        let queue = MessageQueue::new(2);
        let pop = || {
            assert!(queue.len() <= 2);
            // A brief attempt first, so that timeouts race with signals.
            queue.pop(Duration::from_micros(10)).or_else(|| queue.pop(FOREVER)).unwrap()
        };
        check_fifo_transfer(|message| queue.push_bounded(message), pop);
    });
}

#[test]
fn message_queue_pop_gives_up_only_when_empty() {
    watchdog(|| {
        let queue = MessageQueue::new(1);
        assert_eq!((queue.pop(Duration::ZERO), queue.pop(BRIEF)), (None, None));
        assert_eq!(held_until(1, |_| queue.pop(FOREVER), || queue.push(1)), [Some(1)]);
        queue.push(2);
        assert_eq!(queue.pop(Duration::ZERO), Some(2));
    });
}

#[test]
fn message_queue_drain_frees_every_pusher() {
    watchdog(|| {
        let queue = MessageQueue::new(3);
        (0..5).for_each(|message| queue.push(message));
        let drain = || assert_eq!(queue.drain(), [0, 1, 2, 3, 4]);
        held_until(3, |index| queue.push_bounded(5 + index), drain);
        assert_eq!(sorted(queue.drain()), [5, 6, 7]);
    });
}

#[test]
fn wait_group_waits_for_every_handle() {
    watchdog(|| {
        let (group, done) = (WaitGroup::new(), &AtomicUsize::new(0));
        thread::scope(|scope| {
            for index in 0..6 {
                let handle = group.clone();
                scope.spawn(move || {
                    (0..200).for_each(|_| drop(handle.clone()));
                    done.fetch_add(1, SeqCst);
                    if index < 3 {
                        handle.wait();
                        assert_eq!(done.load(SeqCst), 6);
                    }
                });
            }
            group.wait();
            assert_eq!(done.load(SeqCst), 6);
        });
    });
}

#[test]
fn pool_reuses_a_bounded_set_of_connections() {
    watchdog(|| {
        let pool = Pool::new(2);
        let (connected, in_use) = (AtomicUsize::new(0), Occupancy::default());
        on_threads(6, |_| {
            for _ in 0..50 {
                let mut lease = pool.get(FOREVER).unwrap();
                let uses = lease.get_or_insert_with(|| {
                    connected.fetch_add(1, SeqCst);
                    0
                });
                *uses += 1;
                in_use.visit();
            }
        });
        assert!(in_use.peak() <= 2);
        assert_eq!(connected.into_inner(), pool.open());
        let leases = [pool.get(BRIEF).unwrap(), pool.get(BRIEF).unwrap()];
        assert_eq!(leases.iter().filter_map(|lease| **lease).sum::<usize>(), 300);
    });
}

#[test]
fn pool_passes_on_a_connection_or_the_room_for_one() {
    watchdog(|| {
        let pool = Pool::new(1);
        let get = |_| pool.get(FOREVER).unwrap();
        let unused = get(0);
        assert!(pool.get(BRIEF).is_none());
        let mut lease = held_until(1, get, || drop(unused)).remove(0);
        assert_eq!(lease.replace("connection"), None);
        let lease = held_until(1, get, || drop(lease)).remove(0);
        assert_eq!((*lease, pool.open()), (Some("connection"), 1));
    });
}

#[test]
fn one_shot_gives_its_value_to_every_reader() {
    watchdog(|| {
        let (sender, shot) = one_shot::channel();
        let values = held_until(3, |_| shot.get(), || sender.send(vec![7]));
        assert_eq!(values, vec![Some(vec![7]); 3]);
        assert_eq!(shot.get(), Some(vec![7]));
    });
}

#[test]
fn one_shot_releases_readers_when_the_sender_is_dropped() {
    watchdog(|| {
        let (sender, shot) = one_shot::channel::<u8>();
        assert_eq!(held_until(3, |_| shot.get(), || drop(sender)), [None; 3]);
    });
}

#[test]
fn byte_channel_stays_within_its_budget() {
    watchdog(|| {
        let (channel, receiver) = byte_channel::channel(32);
        let send = |item: usize| {
            let message = format!("{item:0width$}", width = item % 20);
            assert_eq!(channel.send(message.into_bytes()), Ok(()));
            assert!(channel.in_flight() <= 32);
        };
        let receive = || String::from_utf8(receiver.receive()).unwrap().parse().unwrap();
        check_fifo_transfer(send, receive);
        assert_eq!(channel.in_flight(), 0);
    });
}

#[test]
fn byte_channel_sends_an_oversized_message_alone() {
    watchdog(|| {
        let (channel, receiver) = byte_channel::channel(4);
        channel.send(vec![1]).unwrap();
        let send = |message| channel.send(message).unwrap();
        held_until(1, |_| send(vec![2; 9]), || assert_eq!(receiver.receive(), [1]));
        held_until(4, |_| send(vec![3]), || assert_eq!(receiver.receive(), [2; 9]));
        assert_eq!(channel.in_flight(), 4);
    });
}

#[test]
fn byte_channel_fails_senders_when_the_last_receiver_goes() {
    watchdog(|| {
        let (channel, first) = byte_channel::channel(1);
        let last = first.clone();
        drop(first);
        assert_eq!(channel.send(vec![1]), Ok(()));
        for result in held_until(3, |_| channel.send(vec![2]), || drop(last)) {
            assert_eq!(result, Err(Disconnected(vec![2])));
        }
    });
}
