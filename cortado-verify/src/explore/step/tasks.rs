//! What can become of a future while it is suspended.

use cortado_core::ir::Region;

use super::{Progress, Step};
use crate::explore::history::Outcome;
use crate::explore::scenario::Fate;
use crate::explore::state::Task;

impl Step<'_> {
    pub(super) fn fate(&self) -> Option<Fate> {
        self.me.waiter.as_ref()?.fate
    }

    /// Chooses among `others` ways and, for a future that may be dropped, that. Returns whether it
    /// was dropped.
    pub(super) fn is_dropped(&mut self, others: usize) -> bool {
        let is_dropped = self.fate() == Some(Fate::Dropped) && self.choose(others + 1) == others;
        if is_dropped {
            self.cancel();
        }
        is_dropped
    }

    pub(super) fn resume(&mut self) -> Progress {
        self.act()?;
        self.is_dropped(1);
        Ok(())
    }

    fn cancel(&mut self) {
        self.me.tasks.retain(|task| *task == Task::Call);
        self.record(Outcome::Cancelled);
        if self.state.is_behind(self.index) {
            self.state.places.retain(|it| it.0 != self.index);
        }
        let mut tasks = Vec::from_iter(self.baton().map(Task::PassBaton));
        self.restart_frame();
        match self.me.frame.cancel(&self.setting.world) {
            Some(wait) => {
                self.arrive(wait);
                tasks.push(Task::Start(Region::of_wait(self.setting.world.program, wait)));
            }
            None => tasks.extend([Task::LeaveLine, Task::Return]),
        }
        self.me.schedule(tasks);
    }
}
