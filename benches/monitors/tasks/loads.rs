//! What the tasks do.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::AcqRel;
use std::time::Duration;

use tokio::sync::{self, Notify};

use super::monitors::{Queue, ReadersWriters, Semaphore, Watch};
use super::notified_queue::NotifiedQueue;
use super::{Load, OURS, QUEUES, Trial};
use crate::drivers::{checksum, items_of};
use crate::isolated::Isolated;

const OPEN: &str = "both ends are alive";

type Contenders = Vec<(&'static str, Load)>;

pub fn all() -> [(&'static str, Contenders); 5] {
    [
        (QUEUES[0], queues::<16>()),
        (QUEUES[1], queues::<1024>()),
        ("semaphore", semaphores()),
        ("readers_writers", readers_writers()),
        ("watch", watches()),
    ]
}

/// Half of the tasks put, and half take. A macro, so that each contender's futures are its own.
macro_rules! queue {
    ($trial:ident, $shared:expr, |$queue:pat_param, $item:ident| $put:expr, $take:expr) => {{
        let (shared, each) = (Arc::new(Isolated($shared)), $trial.iterations);
        let (length, taken) = $trial.run((0..$trial.tasks).map(|index| {
            let shared = Arc::clone(&shared);
            async move {
                let ($queue, mut taken) = (&shared.0, 0);
                for $item in items_of(index, each) {
                    if index % 2 == 0 { $put } else { taken = checksum(taken, $take) }
                }
                taken
            }
        }));
        let items = each * $trial.tasks as u64 / 2;
        assert_eq!(taken, (0..items).fold(0, checksum));
        (length, 2 * items)
    }};
}

/// Each task runs the step over and over, which makes two calls.
macro_rules! repeat {
    ($trial:ident, $shared:expr, |$name:ident, $step:ident| $body:expr) => {{
        let (shared, each) = (Arc::new(Isolated($shared)), $trial.iterations);
        $trial.run((0..$trial.tasks as u64).map(|index| {
            let $name = Arc::clone(&shared);
            async move {
                for $step in index..index + each {
                    $body;
                }
                2 * each
            }
        }))
    }};
}

fn queues<const SLOTS: usize>() -> Contenders {
    vec![
        (OURS, |trial| {
            queue!(
                trial,
                Queue::new(SLOTS),
                |queue, item| queue.put(item).await,
                queue.take().await
            )
        }),
        ("Mutex + Notify", |trial| {
            queue!(
                trial,
                NotifiedQueue::new(SLOTS),
                |queue, item| queue.put(item).await,
                queue.take().await
            )
        }),
        ("async-channel", |trial| {
            queue!(
                trial,
                async_channel::bounded(SLOTS),
                |(to, from), item| to.send(item).await.expect(OPEN),
                from.recv().await.expect(OPEN)
            )
        }),
        ("kanal", |trial| {
            queue!(
                trial,
                kanal::bounded_async(SLOTS),
                |(to, from), item| to.send(item).await.expect(OPEN),
                from.recv().await.expect(OPEN)
            )
        }),
        ("tokio's mpsc, one taker", mpsc::<SLOTS>),
    ]
}

fn mpsc<const SLOTS: usize>(trial: Trial<'_>) -> (Duration, u64) {
    let (sender, receiver) = sync::mpsc::channel(SLOTS);
    let (each, items) = (trial.iterations, trial.iterations * trial.tasks as u64 / 2);
    let mut receiver = Some(receiver);
    let (length, taken) = trial.run((0..trial.tasks).step_by(2).chain([1]).map(|index| {
        let (sender, receiver) = (sender.clone(), receiver.take_if(|_| index == 1));
        async move {
            let mut taken = 0;
            match receiver {
                Some(mut receiver) => {
                    for _ in 0..items {
                        taken = checksum(taken, receiver.recv().await.expect(OPEN));
                    }
                }
                None => {
                    for item in items_of(index, each) {
                        sender.send(item).await.expect(OPEN);
                    }
                }
            }
            taken
        }
    }));
    assert_eq!(taken, (0..items).fold(0, checksum));
    (length, 2 * items)
}

/// Each holds one or two of three permits for a moment.
fn semaphores() -> Contenders {
    vec![
        (OURS, |trial| {
            repeat!(trial, Semaphore::new(3), |semaphore, step| {
                semaphore.acquire(1 + step as u32 % 2).await;
                semaphore.release(1 + step as u32 % 2);
            })
        }),
        ("tokio", |trial| {
            repeat!(trial, sync::Semaphore::new(3), |semaphore, step| drop(
                semaphore.acquire_many(1 + step as u32 % 2).await
            ))
        }),
    ]
}

/// Each reads nine times for each time it writes.
fn readers_writers() -> Contenders {
    vec![
        (OURS, |trial| {
            repeat!(trial, ReadersWriters::default(), |lock, step| if step % 10 == 0 {
                lock.start_write().await;
                lock.end_write();
            } else {
                lock.start_read().await;
                lock.end_read();
            })
        }),
        ("tokio", |trial| {
            repeat!(trial, sync::RwLock::new(()), |lock, step| if step % 10 == 0 {
                drop(lock.write().await)
            } else {
                drop(lock.read().await)
            })
        }),
    ]
}

/// One task sends a value whenever all the others have seen the last.
macro_rules! watch {
    (
        $trial:ident,
        $shared:expr,
        |$cell:ident, $own:pat_param = $subscribe:expr, $value:ident| $send:expr,
        $receive:expr
    ) => {{
        let (tasks, rounds) = ($trial.tasks, $trial.iterations);
        let shared = Arc::new((Isolated($shared), Isolated(AtomicUsize::new(0)), Notify::new()));
        let all = Vec::from_iter((0..tasks).map(|index| {
            let (shared, $cell) = (Arc::clone(&shared), &shared.0);
            let $own = $subscribe;
            async move {
                let ($cell, seen, all_have_seen) = &*shared;
                for $value in 1..=rounds {
                    if index == 0 {
                        $send;
                        all_have_seen.notified().await;
                        continue;
                    }
                    assert_eq!($receive, $value);
                    if (seen.fetch_add(1, AcqRel) + 1) % (tasks - 1) == 0 {
                        all_have_seen.notify_one();
                    }
                }
                rounds
            }
        }));
        $trial.run(all)
    }};
}

fn watches() -> Contenders {
    vec![
        (OURS, |trial| {
            watch!(
                trial,
                Watch::default(),
                |cell, _ = cell, value| cell.send(value),
                cell.changed(value - 1).await.1
            )
        }),
        ("tokio", |trial| {
            watch!(
                trial,
                sync::watch::Sender::new(0),
                |cell, mut own = cell.subscribe(), value| cell.send_replace(value),
                {
                    own.changed().await.expect(OPEN);
                    *own.borrow_and_update()
                }
            )
        }),
    ]
}
