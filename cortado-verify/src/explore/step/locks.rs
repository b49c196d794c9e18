//! Locks, shared or not, and the cuts at which a region takes and releases them.

use cortado_core::ir::NodeId;
use cortado_core::plan::{Cut, RegionPlan};

use super::{Halt, Progress, Step, halt};
use crate::explore::state::{Exposure, Task};

impl Step<'_> {
    pub(super) fn acquire(&mut self, lock: usize) -> Progress {
        self.act()?;
        let is_shared = self.plan().shared.contains(&lock);
        let excludes = |&(held, shares): &(usize, bool)| held == lock && !(shares && is_shared);
        if self.others().any(|(_, other)| other.locks.iter().any(excludes)) {
            return halt(Halt::Disabled);
        }
        self.me.locks.push((lock, is_shared));
        Ok(())
    }

    pub(super) fn holds_just(&self, next: &RegionPlan) -> bool {
        next.first_locks().into_iter().map(|it| (it, next.shared.contains(&it))).eq(self
            .me
            .locks
            .iter()
            .copied())
    }

    /// The queues that the section after `cut`, or the first, has to signal.
    pub(super) fn concerns(&self, cut: Option<NodeId>) -> u64 {
        let (plan, sections) =
            (self.setting.plan, &self.setting.regions[self.me.region.0].sections);
        let owes = |&queue: &usize| {
            let mut concerned = sections
                .iter()
                .filter(|it| plan.concerns(self.setting.world.program, it, queue))
                .peekable();
            self.plan().cuts.is_empty()
                || concerned.peek().is_none()
                || concerned.any(|it| it.cut == cut)
        };
        self.plan().signals.keys().copied().filter(owes).fold(0, |set, queue| set | 1 << queue)
    }

    /// Returns whether the next node is a cut that the plan uses. Every borrow ends there.
    pub(super) fn reaches_cut(&mut self) -> bool {
        let at = self.me.frame.at;
        if self.setting.world.program.cuts.contains(&at) {
            self.me.owed |= self.concerns(Some(at));
        }
        let Some(Cut { takes, .. }) = self.plan().cuts.get(&at) else { return false };
        self.me.uses.iter_mut().for_each(|it| it.lasting = false);
        let missing =
            takes.iter().copied().filter(|&lock| self.me.locks.iter().all(|it| it.0 != lock));
        let tasks = Vec::from_iter(
            missing.map(Task::Acquire).chain((!takes.is_empty()).then_some(Task::CheckPoison)),
        );
        self.me.schedule(tasks.into_iter().chain([Task::LetGo(at)]));
        true
    }

    pub(super) fn let_go(&mut self, cut: NodeId) -> Progress {
        let releases = &self.plan().cuts[&cut].releases;
        if !releases.is_empty() {
            self.act()?;
            self.me.locks.retain(|it| !releases.contains(&it.0));
            // Others can now see its writes, as they can those to an atomic.
            self.me.exposure = Exposure::Stored;
        }
        self.execute()
    }
}
