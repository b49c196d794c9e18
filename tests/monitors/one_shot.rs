//! A value that is sent at most once and read many times.

use super::implicit_monitor;
use std::sync::Arc;

enum State<T> {
    Empty,
    Ready(Option<T>),
}

#[implicit_monitor]
pub struct OneShot<T> {
    state: State<T>,
}

#[implicit_monitor]
impl<T> OneShot<T> {
    fn new() -> Self {
        Self { state: State::Empty }
    }

    /// Waits for the value; `None` means that the sender is gone.
    pub fn get(&self) -> Option<T>
    where
        T: Clone,
    {
        waituntil!(matches!(self.state, State::Ready(_)));
        match &self.state {
            State::Ready(value) => value.clone(),
            State::Empty => unreachable!("the wait ends only when ready"),
        }
    }

    fn settle(&mut self, value: Option<T>) {
        if let State::Empty = self.state {
            self.state = State::Ready(value);
        }
    }
}

pub struct Sender<T> {
    shot: Arc<OneShot<T>>,
}

impl<T> Sender<T> {
    pub fn send(self, value: T) {
        self.shot.settle(Some(value));
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.shot.settle(None);
    }
}

pub fn channel<T>() -> (Sender<T>, Arc<OneShot<T>>) {
    let shot = Arc::new(OneShot::new());
    (Sender { shot: Arc::clone(&shot) }, shot)
}
