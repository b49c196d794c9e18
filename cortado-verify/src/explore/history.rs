//! What threads observed, and the search for a sequential run that explains it.

use super::frame::{Frame, Stop, Time};
use super::memory::Memory;
use super::scenario::{MAX_THREADS, Scenario};
use super::world::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    /// Which of its thread's calls it belongs to.
    pub call: usize,
    /// The calls of each thread that had returned when this call began.
    pub after: [usize; MAX_THREADS],
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    /// A region ended at a wait or returned.
    Ran {
        time: Time,
        digest: u64,
    },
    Panicked {
        time: Time,
        poison: Poisoning,
    },
    /// The poisoning that a region which panicked has left for later.
    Poisons,
    /// A region found the monitor poisoned.
    Refused,
    /// Its future was dropped at a wait.
    Cancelled,
}

/// When a region that panics poisons the monitor. The flag is a word of its own, so it cannot
/// change in one step with an atomic field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Poisoning {
    Never,
    AtOnce,
    /// It has stored to an atomic: its partial effect, and then [`Outcome::Poisons`].
    AfterItsEffect,
    /// It has only read atomics: no effect, and then [`Outcome::Poisons`].
    AfterNoEffect,
}

pub struct Linearizer<'a> {
    pub world: World<'a>,
    pub scenario: &'a Scenario,
    pub histories: Vec<&'a [Event]>,
    /// The state that the sequential run must end in, unless it is poisoned.
    pub end: &'a Memory,
}

#[derive(Clone)]
struct Prefix {
    memory: Memory,
    poisoned: bool,
    done: [usize; MAX_THREADS],
    /// The calls that are at a wait.
    frames: [Option<Frame>; MAX_THREADS],
    /// The threads in fair lines, each with its line, in the order in which they came.
    places: Vec<(usize, usize)>,
}

impl Linearizer<'_> {
    pub fn is_linearizable(&self) -> bool {
        let memory = self.scenario.start.clone();
        self.completes(&Prefix {
            memory,
            poisoned: false,
            done: Default::default(),
            frames: Default::default(),
            places: Vec::new(),
        })
    }

    fn next(&self, prefix: &Prefix, thread: usize) -> Option<&Event> {
        self.histories[thread].get(prefix.done[thread])
    }

    fn completes(&self, prefix: &Prefix) -> bool {
        let mut threads = 0..self.histories.len();
        if threads.clone().all(|thread| self.next(prefix, thread).is_none()) {
            return prefix.poisoned || prefix.memory == *self.end;
        }
        threads.any(|thread| self.extend(prefix, thread).is_some_and(|it| self.completes(&it)))
    }

    /// The prefix and the thread's next event, if that can come next.
    fn extend(&self, prefix: &Prefix, thread: usize) -> Option<Prefix> {
        let event = self.next(prefix, thread)?;
        let must_precede =
            |other: usize| self.next(prefix, other).is_some_and(|it| it.call < event.after[other]);
        if (0..self.histories.len()).any(must_precede) {
            return None;
        }
        let mut next = prefix.clone();
        next.done[thread] += 1;
        if let Some(place) = next.places.iter().position(|it| it.0 == thread) {
            let (_, line) = next.places.remove(place);
            if !prefix.poisoned && next.places[..place].iter().any(|it| it.1 == line) {
                return None;
            }
        }
        let call = self.scenario.threads[thread][event.call];
        let mut frame =
            next.frames[thread].take().unwrap_or_else(|| call.frame(self.world.program));
        if event.outcome == Outcome::Cancelled {
            next.frames[thread] = frame.cancel(&self.world).map(|_| frame);
            return Some(next);
        }
        let mut run = |time| {
            frame.set_time(time);
            frame.run(&self.world, &mut next.memory)
        };
        let agrees = match event.outcome {
            Outcome::Poisons => {
                next.poisoned = true;
                true
            }
            Outcome::Refused | Outcome::Cancelled => prefix.poisoned,
            // Either way the call panics.
            Outcome::Panicked { .. } if prefix.poisoned => true,
            Outcome::Panicked { time, poison } => {
                let panics = run(time) == Stop::Panic;
                next.poisoned = poison == Poisoning::AtOnce;
                if poison == Poisoning::AfterNoEffect {
                    next.memory.clone_from(&prefix.memory);
                }
                panics && (frame.wrote && self.world.poisons()) == (poison != Poisoning::Never)
            }
            Outcome::Ran { time, digest } => {
                let stop = run(time);
                let agrees = matches!(stop, Stop::Wait(_) | Stop::Return) && frame.digest == digest;
                // One that will give up before its turn holds nobody back.
                let gives_up = self.next(&next, thread).is_some_and(|it| {
                    matches!(
                        it.outcome,
                        Outcome::Ran { time: Time::UpOutOfTurn, .. }
                            | Outcome::Panicked { time: Time::UpOutOfTurn, .. }
                            | Outcome::Refused
                            | Outcome::Cancelled
                    )
                });
                if let (Stop::Wait(wait), false) = (stop, gives_up) {
                    next.places
                        .extend(self.world.program.waits[wait.0].line.map(|line| (thread, line)));
                }
                next.frames[thread] = (stop != Stop::Return).then_some(frame);
                agrees && !prefix.poisoned
            }
        };
        agrees.then_some(next)
    }
}
