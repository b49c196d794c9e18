//! Runs a future on its caller's thread. Compiled programs include this file.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

thread_local! {
    /// Never freed: ThreadSanitizer does not see the fence in std's `Arc`, and would report the free.
    static WAKER: &'static Waker =
        Box::leak(Box::new(Waker::from(Arc::new(Unpark(thread::current())))));
}

/// `pause` is what the thread does while the future is pending.
pub fn block_on<T>(future: impl Future<Output = T>, pause: fn()) -> T {
    let (mut future, waker) = (pin!(future), WAKER.with(|waker| *waker));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(waker)) {
            Poll::Ready(result) => return result,
            Poll::Pending => pause(),
        }
    }
}
