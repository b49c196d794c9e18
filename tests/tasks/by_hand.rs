//! A future that a test polls itself, so that it decides the order of events.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Wake, Waker};

#[derive(Default)]
pub struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

pub struct Task<'f, T> {
    future: Pin<Box<dyn Future<Output = T> + 'f>>,
    pub wakes: Arc<Wakes>,
}

impl<'f, T> Task<'f, T> {
    pub fn new(future: impl Future<Output = T> + 'f) -> Self {
        Self { future: Box::pin(future), wakes: Arc::default() }
    }

    /// Polls the future to its first suspension.
    #[track_caller]
    pub fn suspended(future: impl Future<Output = T> + 'f) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending(), "the future ended at once");
        task
    }

    pub fn poll(&mut self) -> Poll<T> {
        self.wakes.0.store(0, SeqCst);
        self.poll_with(&Waker::from(Arc::clone(&self.wakes)))
    }

    pub fn poll_with(&mut self, waker: &Waker) -> Poll<T> {
        self.future.as_mut().poll(&mut Context::from_waker(waker))
    }

    /// Since the last poll.
    pub fn is_woken(&self) -> bool {
        self.wakes.0.load(SeqCst) > 0
    }

    #[track_caller]
    pub fn finish(mut self) -> T {
        assert!(self.is_woken(), "nobody woke the task");
        let Poll::Ready(result) = self.poll() else { panic!("the task was woken, but waits on") };
        result
    }
}

#[track_caller]
pub fn at_once<T>(future: impl Future<Output = T>) -> T {
    let Poll::Ready(result) = Task::new(future).poll() else { panic!("the future had to wait") };
    result
}

/// Pending once.
pub async fn pause() {
    smol::future::yield_now().await;
}
