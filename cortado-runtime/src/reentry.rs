//! The debug-build check that no thread calls into a monitor that it is already in.

use std::cell::Cell;

use crate::primitive::thread_local;

/// Operations nested deeper than this, each on another monitor, go unchecked.
const DEPTH: usize = 16;

thread_local! {
    /// How many monitors this thread is in, and their addresses from the outermost on.
    static ENTERED: Cell<(usize, [usize; DEPTH])> = const { Cell::new((0, [0; DEPTH])) };
}

#[track_caller]
pub(crate) fn enter(address: usize, monitor: &str) {
    let (depth, mut addresses) = ENTERED.with(Cell::get);
    assert!(
        !addresses[..depth.min(DEPTH)].contains(&address),
        "monitor `{monitor}` was re-entered: one of its operations called another through a \
         closure, a `Drop` or a second handle; make that call after the operation returns"
    );
    if let Some(slot) = addresses.get_mut(depth) {
        *slot = address;
    }
    ENTERED.with(|entered| entered.set((depth + 1, addresses)));
}

pub(crate) fn leave() {
    let (depth, addresses) = ENTERED.with(Cell::get);
    ENTERED.with(|entered| entered.set((depth.saturating_sub(1), addresses)));
}
