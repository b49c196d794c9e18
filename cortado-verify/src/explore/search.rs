//! A depth-first search of every interleaving of one scenario.

use std::collections::HashSet;

use super::Fault;
use super::frame::Stop;
use super::history::Linearizer;
use super::state::{State, Task, Thread};
use super::step::{Halt, Setting, step};

pub struct Search<'a> {
    setting: Setting<'a>,
    max_states: usize,
    seen: HashSet<u64>,
    /// Whether some run was abandoned at a limit.
    pub was_cut: bool,
    /// After a fault, the steps that led to it, last first.
    pub trace: Vec<String>,
}

impl<'a> Search<'a> {
    pub fn new(setting: Setting<'a>, max_states: usize) -> Self {
        Self { setting, max_states, seen: HashSet::new(), was_cut: false, trace: Vec::new() }
    }

    pub fn states(&self) -> usize {
        self.seen.len()
    }

    pub fn run(&mut self) -> Result<(), Fault> {
        match self.visit(&State::new(
            &self.setting.world,
            &self.setting.plan.rings,
            self.setting.scenario,
        )) {
            Err(Halt::Fault(fault)) => Err(fault),
            Err(Halt::Poisons) => {
                *self = Self::new(Setting { may_poison: true, ..self.setting }, self.max_states);
                self.run()
            }
            Ok(()) | Err(Halt::Disabled | Halt::Cut) => Ok(()),
        }
    }

    fn visit(&mut self, state: &State) -> Result<(), Halt> {
        if self.seen.len() >= self.max_states {
            self.was_cut = true;
            return Ok(());
        }
        if !self.seen.insert(state.fingerprint()) {
            return Ok(());
        }
        let mut is_quiet = true;
        for (index, thread) in state.threads.iter().enumerate() {
            let Some(task) = thread.task() else { continue };
            let moved =
                self.advance(state, index).inspect_err(|_| self.note(index, thread, task))?;
            // A signal that only a timeout makes up for is still lost.
            is_quiet &= !moved || is_asleep(state, index);
        }
        if is_quiet { self.check_quiet(state).map_err(Halt::Fault) } else { Ok(()) }
    }

    /// Visits each state that the thread can move to. Returns whether it can move.
    fn advance(&mut self, state: &State, index: usize) -> Result<bool, Halt> {
        for choice in 0.. {
            match step(self.setting, state, index, choice) {
                Ok((next, ways)) => {
                    self.visit(&next)?;
                    if choice + 1 == ways {
                        break;
                    }
                }
                Err(Halt::Disabled) => return Ok(false),
                Err(Halt::Cut) => {
                    self.was_cut = true;
                    break;
                }
                Err(halt) => return Err(halt),
            }
        }
        Ok(true)
    }

    fn note(&mut self, index: usize, thread: &Thread, task: Task) {
        let statement = &self.setting.world.program.statement(thread.frame.at).text;
        self.trace.push(match task {
            Task::Run => format!("thread {index}: {statement}"),
            _ => format!("thread {index}: {task:?}"),
        });
    }

    fn check_quiet(&self, state: &State) -> Result<(), Fault> {
        let Setting { world, scenario, .. } = self.setting;
        let threads = || state.threads.iter().enumerate();
        if threads().any(|(index, it)| it.task().is_some() && !is_asleep(state, index)) {
            return Err(Fault::Deadlock);
        }
        for waiter in threads()
            .filter(|(index, it)| !state.is_behind(*index) && it.task() != Some(Task::Forgotten))
            .filter_map(|(_, it)| it.waiter.as_ref())
        {
            let stop = (*waiter.arrival).clone().run(&world, &mut state.memory.clone());
            if state.poisoned
                || !matches!(stop, Stop::Blocked | Stop::Cut)
                    && state.absorbed >> waiter.queue & 1 == 0
            {
                return Err(Fault::LostWakeUp(waiter.queue));
            }
        }
        let histories = state.threads.iter().map(|it| &it.history[..]).collect();
        let linearizer = Linearizer { world, scenario, histories, end: &state.memory };
        if linearizer.is_linearizable() { Ok(()) } else { Err(Fault::NotLinearizable) }
    }
}

fn is_asleep(state: &State, thread: usize) -> bool {
    let task = state.threads[thread].task();
    matches!(task, Some(Task::Sleep | Task::Forgotten))
        || task == Some(Task::AwaitTurn) && state.is_behind(thread)
}
