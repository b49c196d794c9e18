//! Breaks each step of sleeping, signalling, poisoning and counting.

use crate::mutation::Mutation;

/// Replaces the first `original` expression that comes `after` some text in a file of the runtime.
struct Step {
    name: &'static str,
    file: &'static str,
    after: &'static str,
    original: &'static str,
    replacement: &'static str,
}

const STEPS: &[Step] = &[
    Step {
        name: "sleep-although-signalled",
        file: "queue",
        after: "fn sleep",
        original: "self.state.load(Relaxed) == ticket.0",
        replacement: "true",
    },
    Step {
        name: "baton-holder-does-not-rearm",
        file: "queue",
        after: "if baton",
        original: "self.announce()",
        replacement: "ticket",
    },
    Step {
        name: "baton-is-not-handed-out",
        file: "queue",
        after: "fn wake_one",
        original: "usize::from(others_sleep)",
        replacement: "0",
    },
    Step {
        name: "wake-one-is-not-counted",
        file: "queue",
        after: "fn wake_one",
        original: "self.advance(0)",
        replacement: "()",
    },
    Step {
        name: "wake-all-is-not-counted",
        file: "queue",
        after: "fn wake_all",
        original: "self.advance(if others_sleep { ARMED } else { 0 })",
        replacement: "()",
    },
    Step {
        name: "keyed-signal-disarms",
        file: "queue",
        after: "fn wake_all",
        original: "if others_sleep { ARMED } else { 0 }",
        replacement: "0",
    },
    Step {
        name: "one-batch-only",
        file: "queue",
        after: "None =>",
        original: "left",
        replacement: "0",
    },
    Step {
        name: "two-batches-only",
        file: "queue",
        after: "fn wake_all",
        original: "owed - BATCH",
        replacement: "0",
    },
    Step {
        name: "signal-only-disarms",
        file: "queue",
        after: "fn advance",
        original: "(state | ARMED).wrapping_add(1)",
        replacement: "state & !ARMED",
    },
    Step {
        name: "no-test-after-announcing",
        file: "waiter",
        after: "fn pause",
        original: "self.phase = Phase::Announced(queue.announce())",
        replacement: "return queue.sleep(queue.announce(), locals, deadline)",
    },
    Step {
        name: "time-never-runs-out",
        file: "waiter",
        after: "fn pause",
        original: "self.phase = Phase::LastTry",
        replacement: "()",
    },
    Step {
        name: "timeout-restarts",
        file: "limit",
        after: "fn resolve",
        original: "*self = Self::deadline(now().checked_add(timeout))",
        replacement: "return now().checked_add(timeout)",
    },
    Step {
        name: "no-locks",
        file: "region",
        after: "fn start",
        original: "plan.locks & !held",
        replacement: "0",
    },
    Step {
        name: "no-poison-test-after-waking",
        file: "region",
        after: "fn begin",
        original: "!self.start(plan)",
        replacement: "self.start(plan); false",
    },
    Step {
        name: "sleep-with-locks",
        file: "region",
        after: "fn pause",
        original: "self.release()",
        replacement: "()",
    },
    Step {
        name: "baton-is-not-passed-on",
        file: "region",
        after: "fn finish",
        original: "self.baton.take()",
        replacement: "0",
    },
    Step {
        name: "no-signal",
        file: "region",
        after: "fn finish",
        original: "queue.is_armed()",
        replacement: "false",
    },
    Step {
        name: "unlock-before-poison",
        file: "region",
        after: "fn abandon",
        original: "state.poison().set()",
        replacement: "release(held); state.poison().set(); wake(state, 0, u64::MAX); reentry::leave(); return",
    },
    Step {
        name: "panic-does-not-publish",
        file: "region",
        after: "fn drop",
        original: "self.publish()",
        replacement: "()",
    },
    Step {
        name: "panic-keeps-the-baton",
        file: "region",
        after: "fn drop",
        original: "self.baton.get()",
        replacement: "0",
    },
    Step {
        name: "panic-wakes-nobody",
        file: "region",
        after: "fn abandon",
        original: "if wrote { u64::MAX } else { 0 }",
        replacement: "0",
    },
    Step {
        name: "keyed-signal-wakes-any-one",
        file: "region",
        after: "fn prepare",
        original: "queue.wake_all(may_hold)",
        replacement: "queue.wake_one()",
    },
    Step {
        name: "bound-is-not-kept",
        file: "split",
        after: "fn advance",
        original: "self.bound.store(bound, Relaxed)",
        replacement: "()",
    },
    Step {
        name: "halves-are-read-once",
        file: "split",
        after: "fn load",
        original: "before == lowered",
        replacement: "true",
    },
    Step {
        name: "bound-is-not-refreshed",
        file: "split",
        after: "fn test",
        original: "self.counter.refresh(self.side)",
        replacement: "self.counter.bound(self.side)",
    },
    Step {
        name: "exchange-does-not-compare",
        file: "word",
        after: "fn transact",
        original: "self.0.compare_exchange(old, new, SeqCst, SeqCst).is_ok()",
        replacement: "self.0.store(new, SeqCst); true",
    },
];

/// Names are `step/<name>`.
pub fn of(file: &str, source: &str) -> impl Iterator<Item = Mutation> {
    STEPS.iter().filter(move |step| step.file == file).map(move |step| {
        let Step { name, after, original, replacement, .. } = *step;
        let start = source
            .find(after)
            .and_then(|anchor| Some(anchor + source[anchor..].find(original)?))
            .unwrap_or_else(|| panic!("{name}: {file}.rs has no `{original}` after `{after}`"));
        Mutation {
            name: format!("step/{name}"),
            span: start..start + original.len(),
            replacement: replacement.to_owned(),
        }
    })
}
