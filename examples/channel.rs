//! A bounded channel whose ends serve threads and tasks alike, and whose receiver is a `Stream`.

use cortado::implicit_monitor;
use futures::{Stream, StreamExt, stream};
use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;

#[implicit_monitor]
struct Channel<T> {
    items: VecDeque<T>,
    capacity: usize,
    is_closed: bool,
}

#[implicit_monitor]
impl<T> Channel<T> {
    pub fn new(capacity: usize) -> Arc<Self> {
        Arc::new(Self { items: VecDeque::new(), capacity, is_closed: false })
    }

    /// Gives the item back if the channel is closed.
    #[blocking(send_blocking)]
    pub async fn send(&mut self, item: T) -> Result<(), T> {
        waituntil!(self.items.len() < self.capacity || self.is_closed);
        if self.is_closed {
            return Err(item);
        }
        self.items.push_back(item);
        Ok(())
    }

    /// `None` once the channel is closed and empty. A cancelled call takes no item.
    #[blocking(receive_blocking)]
    pub async fn receive(&mut self) -> Option<T> {
        waituntil!(!self.items.is_empty() || self.is_closed);
        self.items.pop_front()
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }
}

impl<T> Channel<T> {
    fn into_stream(self: Arc<Self>) -> impl Stream<Item = T> {
        stream::unfold(self, async |channel| Some((channel.receive().await?, channel)))
    }
}

fn main() {
    let (numbers, squares) = (Channel::new(4), Channel::new(4));
    let sum: u64 = thread::scope(|scope| {
        scope.spawn(|| {
            (1..=100).try_for_each(|number| numbers.send_blocking(number)).expect("it is open");
            numbers.close();
        });
        scope.spawn(|| {
            futures::executor::block_on(async {
                let square =
                    async |number: u64| squares.send(number * number).await.expect("it is open");
                Arc::clone(&numbers).into_stream().for_each(square).await;
                squares.close();
            })
        });
        std::iter::from_fn(|| squares.receive_blocking()).sum()
    });
    assert_eq!(sum, 338_350);
    println!("a thread, a task and a thread again add the squares up to {sum}");
}
