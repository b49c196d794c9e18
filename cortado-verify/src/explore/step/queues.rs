//! Signalling, sleeping on event counts, and fair lines.

use std::rc::Rc;

use cortado_core::ir::FieldId;
use cortado_core::plan::Wake;

use super::{Halt, Interruption, Progress, Step};
use crate::explore::frame::{Frame, Time};
use crate::explore::scenario::Fate;
use crate::explore::script;
use crate::explore::state::{Task, Ticket};
use crate::explore::uses::Use;

impl Step<'_> {
    fn sleepers(&self, queue: usize) -> Vec<usize> {
        self.others().filter(|(_, it)| it.sleeps_on(queue)).map(|(index, _)| index).collect()
    }

    pub(super) fn signal(&mut self, queue: usize, wake: Wake) -> Progress {
        self.act()?;
        let (plan, program) = (self.setting.plan, self.setting.world.program);
        self.state.absorbed &= !(1 << queue);
        if self.state.armed >> queue & 1 == 0 {
            return Ok(());
        }
        if !self.plan().tested.contains(&queue) {
            self.wake_after_release(queue, wake);
            return Ok(());
        }
        let mut atomics = plan.queues[queue].tested_fields(program);
        atomics.retain(|field| plan.storage[field.0].is_atomic());
        self.me.schedule(atomics.into_iter().map(Task::Fetch).chain([Task::Test(queue, wake)]));
        Ok(())
    }

    fn wake_after_release(&mut self, queue: usize, wake: Wake) {
        let next = self.me.tasks.iter().rposition(|it| {
            matches!(
                it,
                Task::Start(_) | Task::Return | Task::Pause | Task::AwaitTurn | Task::Resume
            )
        });
        self.me.tasks.insert(next.map_or(0, |next| next + 1), Task::Wake(queue, wake));
    }

    /// Loads `field`, and with it all that share its word.
    pub(super) fn fetch(&mut self, field: FieldId) -> Progress {
        if self.me.seen.iter().any(|it| it.0 == field) {
            return Ok(());
        }
        self.act()?;
        let plan = self.setting.plan;
        let word = |field| plan.word_of(field).unwrap_or(field);
        let loaded = plan.atomic_fields().filter(|&other| word(other) == word(field));
        self.me.seen.extend(loaded.map(|field| (field, self.state.memory.value(field))));
        Ok(())
    }

    pub(super) fn test(&mut self, index: usize, wake: Wake) -> Progress {
        let (plan, world) = (self.setting.plan, self.setting.world.with_overflow_checks(true));
        let queue = &plan.queues[index];
        let is_keyed = queue.is_keyed();
        if is_keyed {
            self.act()?;
        }
        for field in queue.tested_fields(world.program) {
            if !plan.storage[field.0].is_atomic() && !world.program.field(field).is_constant() {
                self.begin_use(Use::new(world.program, field, None, false))?;
            }
        }
        let mut memory = self.state.memory.clone();
        self.me.seen.drain(..).for_each(|(field, value)| memory.values[field.0] = value);
        let mut holds = |sleeper: &Frame| {
            let Some((actions, keys)) = &queue.test else {
                return sleeper.clone().guard(&self.setting.world, &mut memory);
            };
            let mut frame = Frame::new(sleeper.at, 0);
            keys.iter().for_each(|&key| frame.set(key, sleeper.var(&world, key)));
            script::run(&world, &mut frame, &mut memory, actions).ok().flatten()
        };
        if !is_keyed {
            if holds(&self.me.frame) != Some(false) {
                self.wake_after_release(index, wake);
            }
            return Ok(());
        }
        let sleepers = self.sleepers(index);
        let answer = |&it: &usize| {
            (it, self.state.threads[it].waiter.as_ref().and_then(|it| holds(&it.arrival)))
        };
        let mut answers: Vec<_> =
            sleepers.iter().map(answer).filter(|it| it.1 != Some(false)).collect();
        let sure: Vec<usize> = answers.iter().filter(|it| it.1.is_some()).map(|it| it.0).collect();
        let passes_on = wake == Wake::One && !sure.is_empty() && answers.len() > 1;
        if passes_on {
            answers = vec![(sure[self.choose(sure.len())], Some(true))];
        }
        self.unpark(index, &Vec::from_iter(answers.iter().map(|it| it.0)), passes_on);
        self.state.armed |= u64::from(answers.len() < sleepers.len()) << index;
        Ok(())
    }

    pub(super) fn wake(&mut self, queue: usize, wake: Wake) -> Progress {
        self.act()?;
        let sleepers = self.sleepers(queue);
        if wake == Wake::One && sleepers.len() > 1 && !self.setting.plan.queues[queue].is_keyed() {
            let chosen = sleepers[self.choose(sleepers.len())];
            self.unpark(queue, &[chosen], true);
        } else {
            self.unpark(queue, &sleepers, false);
        }
        Ok(())
    }

    pub(super) fn pass_baton(&mut self, queue: usize) -> Progress {
        self.act()?;
        let sleepers = self.sleepers(queue);
        let chosen = (!sleepers.is_empty()).then(|| sleepers[self.choose(sleepers.len())]);
        self.unpark(queue, chosen.as_slice(), sleepers.len() > 1);
        Ok(())
    }

    /// Wakes these sleepers, and counts a signal: the queue is disarmed and all tickets are stale.
    fn unpark(&mut self, queue: usize, woken: &[usize], with_baton: bool) {
        self.state.armed &= !(1 << queue);
        let expire = |ticket: &mut Ticket| {
            if *ticket == Ticket::Valid {
                *ticket = Ticket::Stale;
            }
        };
        for (index, thread) in self.state.threads.iter_mut().enumerate() {
            if thread.waiter.as_ref().is_none_or(|it| it.queue != queue) {
                continue;
            }
            let thread = Rc::make_mut(thread);
            expire(&mut thread.waiter().ticket);
            if woken.contains(&index) {
                thread.tasks.pop();
                thread.waiter().has_baton = with_baton;
                let fate = thread.waiter().fate;
                thread.schedule(match fate {
                    None => with_baton.then_some(Task::Rearm),
                    Some(Fate::Polled) => None,
                    Some(Fate::Dropped) => Some(Task::Resume),
                    Some(Fate::Forgotten) => Some(Task::Forgotten),
                });
                // The queue stays armed behind a task.
                self.state.armed |= u64::from(with_baton && fate.is_some()) << queue;
                self.state.absorbed |=
                    u64::from(with_baton && fate == Some(Fate::Forgotten)) << queue;
            }
        }
    }

    /// Polling is left out: a waiter that polls is one that has yet to arrive.
    pub(super) fn pause(&mut self) -> Progress {
        self.act()?;
        let times_out = self.me.frame.is_timed() && self.choose(2) == 1;
        self.me.schedule([Task::Start(self.me.region)]);
        let waiter = self.me.waiter();
        match std::mem::take(&mut waiter.ticket) {
            _ if times_out => waiter.time = Time::Up,
            Ticket::None => {
                waiter.ticket = Ticket::Valid;
                self.state.armed |= 1 << waiter.queue;
            }
            Ticket::Valid => self.me.schedule([Task::Sleep]),
            Ticket::Stale => {}
        }
        Ok(())
    }

    /// All that a sleeper can do by itself.
    pub(super) fn time_out(&mut self) -> Progress {
        self.act()?;
        if self.runs_out()? {
            self.me.waiter().time = Time::Up;
        }
        Ok(())
    }

    pub(super) fn await_turn(&mut self) -> Progress {
        self.act()?;
        if !self.state.is_behind(self.index) {
            return Ok(());
        }
        if self.fate() == Some(Fate::Forgotten) {
            self.me.schedule([Task::Forgotten]);
        } else if self.runs_out()? {
            self.me.waiter().time = Time::UpOutOfTurn;
            self.state.places.retain(|it| it.0 != self.index);
        }
        Ok(())
    }

    /// Ends a wait that nobody else has ended. Returns whether that was by its limit, and not by a drop.
    fn runs_out(&mut self) -> Result<bool, Interruption> {
        let is_timed = self.me.frame.is_timed() && self.fate() != Some(Fate::Forgotten);
        match self.is_dropped(is_timed.into()) {
            false if !is_timed => Err(Interruption::Halt(Halt::Disabled)),
            is_dropped => Ok(!is_dropped),
        }
    }

    pub(super) fn leave_line(&mut self) -> Progress {
        if let Some(place) = self.state.places.iter().position(|it| it.0 == self.index) {
            self.act()?;
            self.state.places.remove(place);
        }
        Ok(())
    }
}
