//! What the protocol asks of a region. Each `u64` is a set, with one bit for each index.

use crate::held::Held;

#[derive(Clone, Copy)]
pub struct RegionPlan {
    /// Those that it takes at its start.
    pub locks: u64,
    /// The locks that it holds together with other readers, whenever it takes them.
    pub shared: u64,
    /// The queue of the guard with which the region begins, if any.
    pub sleeps_on: u64,
    /// Queues on which to wake one waiter if the region writes.
    pub wake_one: u64,
    /// Queues on which to wake all waiters if the region writes.
    pub wake_all: u64,
    /// Queues whose guard this region may test before it wakes anyone.
    pub tested: u64,
    /// Atomic fields that the region works on privately and publishes once, at its end.
    pub buffered: u64,
    /// Queues to signal in any case, since it may change something through a shared borrow.
    pub unseen: u64,
}

impl RegionPlan {
    pub const NOTHING: Self = Self {
        locks: 0,
        shared: 0,
        sleeps_on: 0,
        wake_one: 0,
        wake_all: 0,
        tested: 0,
        buffered: 0,
        unseen: 0,
    };

    /// This plan if the names that it rests on are `confirmed` to be std's. Otherwise one that needs
    /// no such belief: it takes every lock, as every other region then does, and wakes everyone.
    pub const fn provided(self, confirmed: bool) -> Self {
        if confirmed {
            return self;
        }
        Self { locks: !0, shared: 0, wake_all: !0, tested: 0, unseen: !0, ..self }
    }

    #[inline(always)]
    pub(crate) fn holds(&self) -> Held {
        Held { locks: self.locks, shared: self.shared & self.locks }
    }
}

/// What changes between two sections of a region.
#[derive(Clone, Copy)]
pub struct Cut {
    pub takes: u64,
    pub releases: u64,
    /// Queues that the section after it may have to signal.
    pub wake_one: u64,
    pub wake_all: u64,
}

impl Cut {
    /// As for [`RegionPlan::provided`].
    pub const fn provided(self, confirmed: bool) -> Self {
        if confirmed { self } else { Self { releases: 0, ..self } }
    }
}
