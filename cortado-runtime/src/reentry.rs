//! The check that no thread calls into a monitor that it is already in. A monitor is known by the
//! address of its poison flag.

use std::cell::Cell;

use crate::formatting;
use crate::primitive::thread_local;
use crate::state::Poison;

/// Operations nested deeper than this, each on another monitor, go unchecked.
const DEPTH: usize = 16;

thread_local! {
    /// How many monitors this thread is in, and their addresses from the outermost on.
    static ENTERED: (Cell<usize>, [Cell<usize>; DEPTH]) = const { (Cell::new(0), [const { Cell::new(0) }; DEPTH]) };
}

/// Whether this thread is known to be in the monitor.
pub fn is_inside(monitor: &Poison) -> bool {
    let is_it = |entered: &Cell<usize>| entered.get() == monitor.address();
    formatting::is_under_way(monitor)
        || ENTERED.with(|(depth, addresses)| addresses.iter().take(depth.get()).any(is_it))
}

#[track_caller]
pub(crate) fn enter(monitor: &Poison, name: &str) {
    formatting::give_up_on(monitor);
    assert!(
        !is_inside(monitor),
        "monitor `{name}` was re-entered: one of its operations called another through a \
         closure, a `Drop` or a second handle; make that call or drop in `unlocked!`, or after the \
         operation returns"
    );
    ENTERED.with(|(depth, addresses)| {
        addresses.get(depth.replace(depth.get() + 1)).inspect(|slot| slot.set(monitor.address()));
    });
}

pub(crate) fn leave() {
    ENTERED.with(|(depth, _)| depth.set(depth.get().saturating_sub(1)));
}

/// Runs `wake`, whose wakers may call the monitor that has just released its locks.
#[inline]
pub(crate) fn unchecked(wake: impl FnOnce()) {
    struct Restore(usize, [Cell<usize>; DEPTH]);
    impl Drop for Restore {
        fn drop(&mut self) {
            ENTERED.with(|(depth, addresses)| {
                depth.set(self.0);
                addresses.iter().zip(&self.1).for_each(|(now, before)| now.set(before.get()));
            });
        }
    }
    let _restore = ENTERED.with(|(depth, addresses)| {
        (depth.get() > 0).then(|| Restore(depth.take(), addresses.clone()))
    });
    wake();
}
