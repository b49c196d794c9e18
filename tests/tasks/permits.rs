//! Values that hold `self`: permits in an operation's own locals, and handles for new tasks.

use std::sync::Arc;
use std::task::Poll;

use cortado::implicit_monitor;
use futures::executor::block_on;

use crate::by_hand::{Task, pause};
use crate::support::{panic_message, watchdog};

#[implicit_monitor]
#[derive(Default)]
struct Pool {
    leased: usize,
    returned: Vec<String>,
}

struct Lease<'p> {
    pool: &'p Pool,
    name: &'p str,
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.pool.give_back(self.name.to_owned());
    }
}

#[implicit_monitor]
impl Pool {
    async fn lease(&mut self) -> Lease<'_> {
        waituntil!(self.leased < 2);
        self.leased += 1;
        Lease { pool: self, name: "plain" }
    }

    fn give_back(&mut self, name: String) {
        self.leased -= 1;
        self.returned.push(name);
    }

    async fn run<R>(&self, job: impl Future<Output = R>) -> R {
        let _lease = self.lease().await;
        job.await
    }

    async fn connect(&mut self, outcome: Result<(), u8>) -> Result<Lease<'_>, u8> {
        self.leased += 1;
        let lease = Lease { pool: self, name: "connecting" };
        pause().await;
        outcome?;
        Ok(lease)
    }

    async fn nest(&mut self, id: u32) -> usize {
        self.leased += 1;
        let name = id.to_string();
        let _outer: Lease<'_> = Lease { pool: self, name: &name };
        let _inner = self.lease().await;
        pause().await;
        self.leased
    }

    async fn repeat(&mut self) {
        for _ in 0..3 {
            let lease = self.lease().await;
            pause().await;
            unlocked!(drop(lease));
        }
    }

    fn status(&self) -> (usize, String) {
        (self.leased, self.returned.join(" "))
    }
}

#[test]
fn a_permit_is_dropped_after_the_last_region() {
    watchdog(|| {
        let pool = Pool::default();
        assert_eq!(block_on(pool.run(async { pool.status().0 })), 1);
        assert_eq!(block_on(pool.nest(7)), 2);
        assert_eq!(pool.status(), (0, "plain plain 7".to_owned()));
    });
}

#[test]
fn so_it_is_on_an_error_and_not_if_it_is_returned() {
    watchdog(|| {
        let pool = Pool::default();
        assert_eq!(block_on(pool.connect(Err(3))).err(), Some(3));
        let lease = block_on(pool.connect(Ok(())));
        assert_eq!((lease.is_ok(), pool.status()), (true, (1, "connecting".to_owned())));
    });
}

#[test]
fn so_it_is_on_a_cancellation_or_a_panic() {
    watchdog(|| {
        let pool = Pool::default();
        let mut task = Task::new(pool.run(pause()));
        assert_eq!((task.poll(), pool.status().0), (Poll::Pending, 1));
        drop(task);
        let message = panic_message(|| block_on(pool.run(async { panic!("in the job") })));
        assert_eq!((&*message, pool.status()), ("in the job", (0, "plain plain".to_owned())));
    });
}

#[test]
fn one_in_a_loop_is_dropped_by_hand() {
    watchdog(|| {
        let pool = Pool::default();
        block_on(pool.repeat());
        assert_eq!(pool.status(), (0, "plain plain plain".to_owned()));
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Latch {
    count: u32,
}

#[implicit_monitor]
impl Latch {
    fn raise(&mut self) {
        self.count += 1;
    }

    async fn reach(&self, count: u32) -> u32 {
        waituntil!(self.count >= count);
        self.count
    }

    async fn raise_after(self: Arc<Self>, count: u32) {
        tokio::spawn(async move {
            self.reach(count).await;
            self.raise();
        });
    }

    fn raise_on_a_thread(self: Arc<Self>) {
        std::thread::spawn(move || self.raise());
    }
}

#[test]
fn a_spawned_task_or_thread_takes_the_handle() {
    watchdog(|| {
        let latch = Arc::new(Latch::default());
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        runtime.block_on(Arc::clone(&latch).raise_after(1));
        Arc::clone(&latch).raise_on_a_thread();
        assert_eq!(runtime.block_on(latch.reach(2)), 2);
    });
}
