//! What `.await` does to a region, and the Rust that can stand around it.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Poll;

use cortado::implicit_monitor;
use futures::executor::block_on;

use crate::by_hand::{Task, at_once, pause};
use crate::support::{panic_message, watchdog};

struct Client(u32);

impl Client {
    async fn fetch(&self, offset: u32) -> Result<u32, u32> {
        pause().await;
        self.0.checked_add(offset).ok_or(offset)
    }
}

macro_rules! secretly {
    ($future:expr) => {
        $future.await
    };
}

static CALLS: AtomicUsize = AtomicUsize::new(0);

#[implicit_monitor]
struct Cache {
    #[shared]
    client: Client,
    values: VecDeque<u32>,
    steps: u32,
}

#[implicit_monitor]
impl Cache {
    async fn open(base: u32) -> Self {
        pause().await;
        Self { client: Client(base), values: VecDeque::new(), steps: 0 }
    }

    pub fn steps(&self) -> u32 {
        self.steps
    }

    pub async fn step(&mut self) -> u32 {
        self.steps += 1;
        self.steps
    }

    pub async fn step_around_a_pause(&mut self) -> [u32; 2] {
        let before = self.step().await;
        pause().await;
        [before, self.step().await]
    }

    pub async fn fill(&mut self, offset: u32) -> Result<usize, u32> {
        self.values.push_back(self.client.fetch(offset).await?);
        self.steps += self.client.fetch(self.steps).await?;
        Ok(self.values.len())
    }

    #[cortado_variants::counted(CALLS)]
    pub async fn next(&mut self) -> Option<u32> {
        waituntil!(!self.values.is_empty());
        self.values.pop_front()
    }

    pub async fn drain(&mut self) -> u32 {
        loop {
            tokio::select! {
                biased;
                Some(_) = self.next() => continue,
                () = pause() => break,
            }
        }
        self.steps += 1;
        self.steps
    }

    pub async fn both(&self) -> (u32, String) {
        let (first, second) = tokio::join!(self.step(), async { self.step().await + self.steps() });
        (first, format!("{second} {:?}", self.client.fetch(0).await))
    }

    pub async fn count_down(&mut self, steps: u32) -> Box<dyn ToString> {
        if steps == 0 {
            return Box::new(self.steps);
        }
        self.steps += 1;
        Box::pin(self.count_down(steps - 1)).await
    }

    pub async fn hide(&mut self, is_outside: bool) {
        if is_outside { unlocked!(secretly!(pause())) } else { secretly!(pause()) }
    }

    pub async fn close(self) -> (u32, usize) {
        let steps = self.steps;
        (self.step().await - steps, self.values.len())
    }
}

#[test]
fn a_foreign_await_ends_the_region() {
    watchdog(|| {
        let cache = block_on(Cache::open(0));
        let task = Task::suspended(cache.step_around_a_pause());
        assert_eq!((cache.steps(), at_once(cache.step())), (1, 2));
        assert_eq!(task.finish(), [1, 3]);
        drop(Task::suspended(cache.step_around_a_pause()));
        assert_eq!((cache.steps(), at_once(cache.close())), (4, (1, 0)));
    });
}

#[test]
fn an_await_can_be_an_operand_and_can_borrow_a_shared_field() {
    watchdog(|| {
        let cache = block_on(Cache::open(5));
        assert_eq!([1, u32::MAX].map(|it| block_on(cache.fill(it))), [Ok(1), Err(u32::MAX)]);
        assert_eq!((cache.steps(), at_once(cache.next())), (5, Some(6)));
        assert!(CALLS.load(SeqCst) > 0);
    });
}

#[test]
fn combinators_run_outside_the_monitor() {
    watchdog(|| {
        let cache = block_on(Cache::open(0));
        assert_eq!((block_on(cache.fill(0)), block_on(cache.drain())), (Ok(1), 1));
        assert_eq!(block_on(cache.both()), (2, "6 Ok(0)".to_owned()));
        assert_eq!(block_on(cache.count_down(2)).to_string(), "5");
    });
}

#[test]
fn an_await_that_a_macro_hides_is_refused_rather_than_held_across() {
    watchdog(|| {
        let cache = block_on(Cache::open(0));
        assert!(panic_message(|| Task::new(cache.hide(false)).poll()).contains("unlocked!"));
        assert_eq!(Task::new(cache.hide(true)).poll(), Poll::Pending);
        assert_eq!(at_once(cache.step()), 1);
    });
}

trait Source {
    async fn pull(&self) -> u8;
}

#[implicit_monitor]
mod slot {
    #[implicit_monitor]
    #[derive(Default)]
    pub struct Slot {
        value: Option<u8>,
    }

    impl Slot {
        pub fn set(&mut self, value: u8) {
            self.value = Some(value);
        }
    }

    impl super::Source for Slot {
        async fn pull(&self) -> u8 {
            waituntil!(let Some(value) = self.value);
            self.value = None;
            value
        }
    }
}

#[test]
fn a_traits_method_can_suspend() {
    let slot = slot::Slot::default();
    let task = Task::suspended(slot.pull());
    slot.set(7);
    assert_eq!(task.finish(), 7);
}
