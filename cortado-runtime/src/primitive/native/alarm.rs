//! Wakes a task at a deadline, on any executor.

use std::task::Context;
use std::time::Instant;

#[derive(Default)]
pub(crate) struct Alarm {
    #[cfg(feature = "timer")]
    delay: Option<futures_timer::Delay>,
}

impl Alarm {
    /// Whether the deadline has come. If not, the task is woken when it does.
    #[cfg(feature = "timer")]
    pub(crate) fn has_rung(&mut self, deadline: Instant, context: &mut Context<'_>) -> bool {
        /// The timer adds this to the present, which must not overflow.
        const LONGEST: std::time::Duration = std::time::Duration::from_secs(1 << 24);
        while let Some(rest) = deadline.checked_duration_since(Instant::now()) {
            let delay =
                self.delay.get_or_insert_with(|| futures_timer::Delay::new(rest.min(LONGEST)));
            if std::pin::Pin::new(delay).poll(context).is_pending() {
                return false;
            }
            self.delay = None;
        }
        true
    }

    /// Generated code sets no deadline without a timer.
    #[cfg(not(feature = "timer"))]
    pub(crate) fn has_rung(&mut self, _: Instant, _: &mut Context<'_>) -> bool {
        true
    }
}
