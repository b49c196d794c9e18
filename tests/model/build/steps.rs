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
        original: "self.state().load(Relaxed) == ticket.0",
        replacement: "true",
    },
    Step {
        name: "baton-holder-does-not-rearm",
        file: "queue",
        after: "Outcome::Chosen(true)",
        original: "self.announce()",
        replacement: "ticket",
    },
    Step {
        name: "baton-is-not-handed-out",
        file: "sleepers",
        after: "fn take_first",
        original: "woken.push(first, !self.is_empty())",
        replacement: "woken.push(first, false)",
    },
    Step {
        name: "wake-one-is-not-counted",
        file: "queue",
        after: "fn choose_one",
        original: "self.advance(0)",
        replacement: "()",
    },
    Step {
        name: "wake-all-is-not-counted",
        file: "queue",
        after: "fn choose(",
        original: "self.advance(if list.is_empty() { 0 } else { ARMED })",
        replacement: "()",
    },
    Step {
        name: "keyed-signal-disarms",
        file: "queue",
        after: "fn choose(",
        original: "if list.is_empty() { 0 } else { ARMED }",
        replacement: "0",
    },
    Step {
        name: "only-the-first-is-woken",
        file: "sleepers",
        after: "fn take_each",
        original: "link == last",
        replacement: "true",
    },
    Step {
        name: "signal-only-disarms",
        file: "queue",
        after: "fn advance",
        original: "(self.state().load(Relaxed) | ARMED).wrapping_add(1)",
        replacement: "self.state().load(Relaxed) & !ARMED",
    },
    Step {
        name: "no-test-after-announcing",
        file: "waiter",
        after: "fn pause",
        original: "self.phase = Phase::Announced(queue.announce())",
        replacement: "return self.sleep(queue, queue.announce(), test)",
    },
    Step {
        name: "time-never-runs-out",
        file: "waiter",
        after: "fn pause",
        original: "self.time = Time::Up",
        replacement: "()",
    },
    Step {
        name: "no-locks",
        file: "region",
        after: "fn start",
        original: "lock.acquire_after(|| formatting::give_up_on(state.poison()))",
        replacement: "()",
    },
    Step {
        name: "no-poison-test-after-waking",
        file: "operation",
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
        after: "fn owed",
        original: "mem::take(&mut self.baton)",
        replacement: "0",
    },
    Step {
        name: "no-signal",
        file: "region",
        after: "fn owed",
        original: "queue.is_armed()",
        replacement: "false",
    },
    Step {
        name: "unlock-before-poison",
        file: "parting",
        after: "fn after_panic",
        original: "self.state.poison().set()",
        replacement: "unsafe { release(self.state, self.held) }; self.state.poison().set(); return self.wake(Woken::new())",
    },
    Step {
        name: "panic-does-not-publish",
        file: "operation",
        after: "fn abandon",
        original: "self.publish()",
        replacement: "()",
    },
    Step {
        name: "panic-keeps-the-baton",
        file: "region",
        after: "fn abandon",
        original: "self.baton",
        replacement: "0",
    },
    Step {
        name: "panic-wakes-nobody",
        file: "region",
        after: "fn abandon",
        original: "if wrote { !0 } else { self.plan.unseen }",
        replacement: "0",
    },
    Step {
        name: "keyed-signal-wakes-any-one",
        file: "parting",
        after: "fn signal",
        original: "queue.choose_by_test(peek, signals.all & bit(index) == 0, &mut woken)",
        replacement: "queue.choose_one(&mut woken)",
    },
    Step {
        name: "keyed-baton-is-not-handed-out",
        file: "sleepers",
        after: "fn take_each",
        original: "choice == Choice::TakeAndStop && link != last",
        replacement: "false",
    },
    Step {
        name: "keyed-baton-is-dropped",
        file: "region",
        after: "fn pause",
        original: "self.baton != 0",
        replacement: "false",
    },
    Step {
        name: "lock-sleeps-although-released",
        file: "lock",
        after: "fn acquire_contended",
        original: "self.is_wanted.load(Relaxed)",
        replacement: "true",
    },
    Step {
        name: "lock-is-not-tried-again",
        file: "lock",
        after: "fn want",
        original: "self.take()",
        replacement: "false",
    },
    Step {
        name: "lock-forgets-other-sleepers",
        file: "lock",
        after: "fn acquire_contended",
        original: "self.is_wanted.store(true, Relaxed)",
        replacement: "()",
    },
    Step {
        name: "lock-is-handed-over-untaken",
        file: "lock",
        after: "fn wake",
        original: "is_overdue && self.take()",
        replacement: "is_overdue",
    },
    Step {
        name: "fence-is-not-heavy",
        file: "lock",
        after: "fn want",
        original: "heavy_fence()",
        replacement: "light_fence()",
    },
    Step {
        name: "fence-is-left-out",
        file: "lock",
        after: "fn release",
        original: "light_fence()",
        replacement: "()",
    },
    Step {
        name: "line-is-not-left",
        file: "region",
        after: "fn pass_turn",
        original: "line.leave()",
        replacement: "_ = line",
    },
    Step {
        name: "line-is-open-to-newcomers",
        file: "line",
        after: "fn call_next",
        original: "if has_next { TAKEN } else { EMPTY }",
        replacement: "EMPTY",
    },
    Step {
        name: "line-is-joined-after-unlocking",
        file: "region",
        after: "fn finish_in",
        original: "self.parting(signals)",
        replacement: "self.parting(signals).carry_out(false); self.parting(signals)",
    },
    Step {
        name: "bound-is-not-kept",
        file: "halves",
        after: "fn advance",
        original: "self.bound.store(bound, Relaxed)",
        replacement: "()",
    },
    Step {
        name: "halves-are-read-once",
        file: "halves",
        after: "fn load",
        original: "before == lowered",
        replacement: "true",
    },
    Step {
        name: "bound-is-not-refreshed",
        file: "split",
        after: "fn estimate",
        original: "halves.refresh(side)",
        replacement: "halves.bound(side)",
    },
    Step {
        name: "cursor-does-not-move",
        file: "split",
        after: "fn publish",
        original: "halves.pass(geometry, side, amount)",
        replacement: "true",
    },
    Step {
        name: "exchange-does-not-compare",
        file: "word",
        after: "fn transact",
        original: "W::exchange(&self.0, old, new)",
        replacement: "self.store(new); true",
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
