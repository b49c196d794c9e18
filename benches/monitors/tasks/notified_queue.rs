//! A bounded queue on a `Mutex` and two `Notify`s, which it touches only when a task waits.

use std::collections::VecDeque;
use std::pin::pin;

use parking_lot::Mutex;
use tokio::sync::Notify;

const PUTTERS: usize = 0;
const TAKERS: usize = 1;

struct State {
    items: VecDeque<u64>,
    /// The waiters of each kind that nobody has undertaken to wake.
    waiting: [usize; 2],
}

pub struct NotifiedQueue {
    state: Mutex<State>,
    capacity: usize,
    bells: [Notify; 2],
}

impl NotifiedQueue {
    pub fn new(capacity: usize) -> Self {
        let state = State { items: VecDeque::with_capacity(capacity), waiting: [0; 2] };
        Self { state: Mutex::new(state), capacity, bells: Default::default() }
    }

    pub async fn put(&self, item: u64) {
        self.when(PUTTERS, |items| (items.len() < self.capacity).then(|| items.push_back(item)))
            .await;
    }

    pub async fn take(&self) -> u64 {
        self.when(TAKERS, VecDeque::pop_front).await
    }

    #[inline(always)]
    async fn when<T>(&self, own: usize, attempt: impl Fn(&mut VecDeque<u64>) -> Option<T>) -> T {
        loop {
            let mut bell = pin!(None);
            {
                let mut state = self.state.lock();
                if let Some(result) = attempt(&mut state.items) {
                    if let Some(rest) = state.waiting[1 - own].checked_sub(1) {
                        state.waiting[1 - own] = rest;
                        drop(state);
                        self.bells[1 - own].notify_one();
                    }
                    return result;
                }
                state.waiting[own] += 1;
                bell.set(Some(self.bells[own].notified()));
                bell.as_mut().as_pin_mut().map(|bell| bell.enable());
            }
            if let Some(bell) = bell.as_pin_mut() {
                bell.await;
            }
        }
    }
}
