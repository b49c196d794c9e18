//! parking_lot's lock and condition variable, for the hand-written monitors.

use parking_lot::{Condvar, MutexGuard};

pub use parking_lot::{Mutex as Lock, RwLock};

/// Notifying nobody is one load here, so sleepers need no counting.
#[derive(Default)]
pub struct Condition(Condvar);

impl Condition {
    pub fn wait_until<'a, T>(
        &self,
        mut state: MutexGuard<'a, T>,
        holds: impl Fn(&T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !holds(&state) {
            self.0.wait(&mut state);
        }
        state
    }

    pub fn wake_one<T>(&self, state: MutexGuard<'_, T>) {
        Self::wake_one_of_each([Some(self)], state);
    }

    pub fn wake_one_of_each<T, const N: usize>(
        conditions: [Option<&Self>; N],
        state: MutexGuard<'_, T>,
    ) {
        drop(state);
        for condition in conditions.into_iter().flatten() {
            condition.0.notify_one();
        }
    }

    pub fn wake_all<T>(&self, state: MutexGuard<'_, T>) {
        drop(state);
        self.0.notify_all();
    }
}
