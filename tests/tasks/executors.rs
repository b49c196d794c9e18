//! The same monitors on each executor, beside threads.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::thread;

use cortado::{Monitor, implicit_monitor};
use futures::executor::LocalPool;
use futures::task::SpawnExt;

use crate::by_hand::{Task, at_once};
use crate::support::{on_threads, watchdog};

#[implicit_monitor]
pub struct Channel<T> {
    items: VecDeque<T>,
    capacity: usize,
}

#[implicit_monitor]
impl<T> Channel<T> {
    pub fn new(capacity: usize) -> Self {
        Self { items: VecDeque::new(), capacity }
    }

    #[blocking(put_blocking)]
    pub async fn put(&mut self, item: T) {
        waituntil!(self.items.len() < self.capacity);
        self.items.push_back(item);
    }

    #[blocking(take_blocking)]
    pub async fn take(&mut self) -> T {
        waituntil!(!self.items.is_empty());
        self.items.pop_front().expect("the queue is not empty")
    }

    pub async fn take_owned(self: Arc<Self>) -> T {
        self.take().await
    }
}

type Job = Pin<Box<dyn Future<Output = u64> + Send>>;

/// Four tasks and a thread put, and as many take.
fn exchange(run_all: impl FnOnce(Vec<Job>) -> Vec<u64> + Send + 'static) {
    const EACH: u64 = 500;
    watchdog(|| {
        let channel = Arc::new(Channel::new(2));
        let jobs = (0..8).map(|index| -> Job {
            let channel = Arc::clone(&channel);
            Box::pin(async move {
                let mut sum = 0;
                for item in 1..=EACH {
                    if index % 2 == 0 {
                        channel.put(item).await
                    } else {
                        sum += channel.take().await
                    }
                }
                sum
            })
        });
        let sum = thread::scope(|scope| {
            scope.spawn(|| (1..=EACH).for_each(|item| channel.put_blocking(item)));
            let taker = scope.spawn(|| (0..EACH).map(|_| channel.take_blocking()).sum::<u64>());
            run_all(jobs.collect()).into_iter().sum::<u64>()
                + taker.join().expect("it does not panic")
        });
        assert_eq!(sum, 5 * EACH * (EACH + 1) / 2);
    });
}

fn on_tokio(mut builder: tokio::runtime::Builder) {
    exchange(move |jobs| {
        let runtime = builder.build().expect("the runtime starts");
        runtime.block_on(async { tokio::task::JoinSet::from_iter(jobs).join_all().await })
    });
}

#[test]
fn on_tokios_current_thread() {
    on_tokio(tokio::runtime::Builder::new_current_thread());
}

#[test]
fn on_tokios_workers() {
    on_tokio(tokio::runtime::Builder::new_multi_thread());
}

#[test]
fn on_smol() {
    exchange(|jobs| {
        let executor = smol::Executor::new();
        let tasks = Vec::from_iter(jobs.into_iter().map(|job| executor.spawn(job)));
        let all = futures::FutureExt::shared(futures::future::join_all(tasks));
        on_threads(2, |_| smol::block_on(executor.run(all.clone()))).swap_remove(0)
    });
}

#[test]
fn on_the_executor_of_futures() {
    exchange(|jobs| {
        let mut pool = LocalPool::new();
        let tasks = jobs
            .into_iter()
            .map(|job| pool.spawner().spawn_with_handle(job).expect("the pool is open"));
        let all = futures::future::join_all(tasks);
        pool.run_until(all)
    });
}

#[test]
fn nothing_runs_before_the_first_poll() {
    let channel = Channel::new(1);
    let put = channel.put(1);
    let take = Task::suspended(channel.take());
    at_once(put);
    assert_eq!(take.finish(), 1);
}

#[test]
fn a_future_is_send_where_its_items_are_and_static_with_an_arc() {
    fn spawnable<F: Future + Send + 'static>(future: F) -> F {
        future
    }
    let cells = Arc::new(Channel::new(1));
    at_once(cells.put(std::cell::Cell::new(7)));
    assert_eq!(at_once(spawnable(cells.take_owned())).get(), 7);

    let local = Channel::new(1);
    at_once(local.put(std::rc::Rc::new(7)));
    assert_eq!(*at_once(local.take()), 7);
}

#[test]
#[cfg_attr(not(feature = "z3"), ignore = "two ends take a proof")]
fn tasks_get_the_protocol_that_threads_do() {
    let protocol = Channel::<u8>::PROTOCOL;
    assert!(
        protocol.run_in_parallel("put", "take") && protocol.run_in_parallel("put_blocking", "take"),
        "{protocol}"
    );
}
