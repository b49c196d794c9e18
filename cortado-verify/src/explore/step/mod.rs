//! One step of one thread, as the runtime and the generated code take it: one action that other
//! threads can notice, and all that the thread then does on its own.

mod body;
mod locks;
mod queues;
mod tasks;

use std::rc::Rc;

use cortado_core::ir::{FieldId, Region, RegionId, WaitId};
use cortado_core::plan::{Plan, RegionPlan, Wake};

use super::Fault;
use super::frame::{Stop, Time};
use super::history::{Event, Outcome, Poisoning};
use super::scenario::{Fate, Scenario};
use super::state::{Exposure, State, Task, Thread, Ticket, Waiter};
use super::uses::Use;
use super::world::World;

/// The regions that one thread may finish, which bounds loops around waits.
const MAX_EVENTS: usize = 8;

/// All that stays the same during one search.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub world: World<'a>,
    pub plan: &'a Plan,
    pub regions: &'a [Region],
    pub scenario: &'a Scenario,
    /// Until some run poisons the monitor, a look at the flag need not be a step of its own.
    pub may_poison: bool,
}

/// Why a step leads to no state.
pub enum Halt {
    /// The thread cannot move, or has no such choice.
    Disabled,
    /// The run is over a limit.
    Cut,
    /// The search must start again with [`Setting::may_poison`].
    Poisons,
    Fault(Fault),
}

/// Why a task was not done.
enum Interruption {
    /// It belongs to the next step.
    Yield,
    Halt(Halt),
}

type Progress = Result<(), Interruption>;

struct Step<'a> {
    setting: Setting<'a>,
    /// Its entry for the moving thread is out of date.
    state: State,
    index: usize,
    me: Thread,
    choice: usize,
    /// Once the step has taken its one action, among how many ways it chose.
    ways: Option<usize>,
}

/// Returns the next state, and among how many the thread could choose.
pub fn step(
    setting: Setting<'_>,
    state: &State,
    index: usize,
    choice: usize,
) -> Result<(State, usize), Halt> {
    let me = Thread::clone(&state.threads[index]);
    let mut step = Step { setting, state: state.clone(), index, me, choice, ways: None };
    step.me.uses.retain(|it| it.lasting);
    let mut began = false;
    while let Some(task) = step.me.tasks.pop() {
        // A call begins as late as it can, which leaves a linearization the least freedom.
        let progress =
            if task == Task::Call && began { Err(Interruption::Yield) } else { step.perform(task) };
        match progress {
            Ok(()) => began = true,
            Err(Interruption::Yield) => {
                step.me.tasks.push(task);
                break;
            }
            Err(Interruption::Halt(halt)) => return Err(halt),
        }
    }
    step.state.threads[index] = Rc::new(step.me);
    Ok((step.state, step.ways.unwrap_or(1)))
}

fn halt(halt: Halt) -> Progress {
    Err(Interruption::Halt(halt))
}

impl<'a> Step<'a> {
    fn plan(&self) -> &'a RegionPlan {
        self.setting.plan.region(self.me.region)
    }

    fn others(&self) -> impl Iterator<Item = (usize, &Thread)> {
        let threads = self.state.threads.iter().map(|it| &**it).enumerate();
        threads.filter(|(index, _)| *index != self.index)
    }

    /// Spends the step's one action. It ends the thread's brief uses, so any that began in this
    /// step put it off until others have had a chance to run into them.
    fn act(&mut self) -> Progress {
        if self.ways.is_some() || self.me.uses.iter().any(|it| !it.lasting) {
            return Err(Interruption::Yield);
        }
        self.ways = Some(1);
        Ok(())
    }

    fn choose(&mut self, ways: usize) -> usize {
        self.ways = Some(ways);
        self.choice
    }

    fn begin_use(&mut self, it: Use) -> Progress {
        if self.others().any(|(_, other)| other.uses.iter().any(|theirs| it.conflicts_with(theirs)))
        {
            return halt(Halt::Fault(Fault::Race(it.field)));
        }
        if !self.me.uses.contains(&it) {
            self.me.uses.push(it);
        }
        Ok(())
    }

    fn perform(&mut self, task: Task) -> Progress {
        match task {
            Task::Call => self.call(),
            Task::Start(region) => self.start(region),
            Task::Acquire(lock) => return self.acquire(lock),
            Task::LetGo(cut) => return self.let_go(cut),
            Task::Buffer(field) => {
                let value = self.load(field)?;
                self.me.frame.private.push((field, value));
                if self.setting.world.program.field(field).flow.is_some() {
                    self.begin_use(Use { field, part: None, exclusive: true, lasting: true })?;
                }
            }
            Task::CheckPoison if self.setting.may_poison => return self.check_poison(),
            Task::CheckPoison => {}
            Task::Transact => return self.transact(),
            Task::Estimate(counter, side) => self.estimate(counter, side),
            Task::Run => return self.run(),
            Task::Refresh(counter, side) => return self.refresh(counter, side),
            Task::Publish(field, value) => return self.publish(field, value),
            Task::LayOut => self.lay_out(),
            Task::Signal(queue, wake) => return self.signal(queue, wake),
            Task::Fetch(field) => return self.fetch(field),
            Task::Test(queue, wake) => return self.test(queue, wake),
            Task::Poison if self.setting.may_poison => {
                self.act()?;
                self.state.poisoned = true;
            }
            Task::Poison => return halt(Halt::Poisons),
            Task::Release if self.me.locks.is_empty() && self.me.uses.is_empty() => {}
            Task::Release => {
                self.act()?;
                self.me.locks.clear();
            }
            Task::Wake(queue, wake) => return self.wake(queue, wake),
            Task::Pause => return self.pause(),
            Task::Sleep => return self.time_out(),
            Task::Rearm => {
                self.act()?;
                self.state.armed |= 1 << self.me.waiter().queue;
            }
            Task::Resume => return self.resume(),
            Task::Forgotten => return halt(Halt::Disabled),
            Task::PassBaton(queue) => return self.pass_baton(queue),
            Task::Join(line) => {
                self.act()?;
                self.state.places.push((self.index, line));
            }
            Task::AwaitTurn => return self.await_turn(),
            Task::LeaveLine => return self.leave_line(),
            Task::Return => {
                self.me.calls += 1;
                self.me.waiter = None;
            }
        }
        Ok(())
    }

    fn load(&mut self, field: FieldId) -> Result<i128, Interruption> {
        self.act()?;
        self.me.exposure = self.me.exposure.max(Exposure::Loaded);
        Ok(self.state.memory.value(field))
    }

    fn call(&mut self) {
        let call = self.setting.scenario.threads[self.index][self.me.calls];
        for (after, thread) in self.me.after.iter_mut().zip(&self.state.threads) {
            *after = thread.calls;
        }
        self.me.frame = call.frame(self.setting.world.program);
        self.me.schedule([Task::Start(RegionId(call.operation))]);
    }

    fn start(&mut self, region: RegionId) {
        self.me.region = region;
        let plan = self.plan();
        self.restart_frame();
        self.me.exposure = Exposure::None;
        self.me.owed = self.concerns(None);
        let missing = if self.me.locks.is_empty() { plan.first_locks() } else { Vec::new() };
        let tasks = missing.into_iter().map(Task::Acquire);
        let tasks = tasks.chain(plan.buffered.iter().map(|&field| Task::Buffer(field)));
        let transaction = plan.transaction.is_some().then_some(Task::Transact);
        let estimate = plan.estimate.map(|(counter, side)| Task::Estimate(counter, side));
        self.me.schedule(
            tasks.chain([Task::CheckPoison]).chain(transaction).chain(estimate).chain([Task::Run]),
        );
    }

    fn restart_frame(&mut self) {
        if let Some(waiter) = &self.me.waiter {
            self.me.frame = (*waiter.arrival).clone();
            self.me.frame.set_time(waiter.time);
        }
    }

    fn check_poison(&mut self) -> Progress {
        self.act()?;
        if self.state.poisoned {
            self.me.tasks.retain(|task| *task == Task::Call);
            self.me.uses.clear();
            self.record(Outcome::Refused);
            self.unwind(Vec::new());
        }
        Ok(())
    }

    fn record(&mut self, outcome: Outcome) {
        self.me.history.push(Event { call: self.me.calls, after: self.me.after, outcome });
    }

    fn end_region(&mut self, stop: Stop) -> Progress {
        self.me.uses.iter_mut().for_each(|it| it.lasting = false);
        self.me.estimates = false;
        let time = self.me.waiter.as_ref().map_or(Time::Left, |it| it.time);
        let ran = Outcome::Ran { time, digest: self.me.frame.digest };
        match stop {
            Stop::Cut => return halt(Halt::Cut),
            Stop::Wait(_) if self.me.history.len() >= MAX_EVENTS => return halt(Halt::Cut),
            Stop::Blocked => {
                // A guard of its own says nothing of the others'.
                let baton =
                    self.baton().filter(|&queue| self.setting.plan.queues[queue].is_keyed());
                self.me.waiter().has_baton = false;
                self.me.schedule(
                    baton
                        .map(|queue| Task::Signal(queue, Wake::One))
                        .into_iter()
                        .chain([Task::Release, Task::Pause]),
                );
            }
            Stop::Panic => self.panic(time),
            Stop::Return => {
                self.record(ran);
                let tasks = self.finish();
                self.me.schedule(tasks.into_iter().chain([
                    Task::Release,
                    Task::LeaveLine,
                    Task::Return,
                ]));
            }
            Stop::Wait(wait) => {
                self.record(ran);
                let (plan, program) = (self.setting.plan, self.setting.world.program);
                let next = Region::of_wait(program, wait);
                let mut tasks = self.finish();
                match program.waits[wait.0].line {
                    // The runtime keeps its locks if the line is empty, which only leaves fewer interleavings.
                    Some(line) => {
                        let signals = tasks
                            .iter()
                            .position(|it| matches!(it, Task::Signal(..)))
                            .unwrap_or(tasks.len());
                        tasks.splice(signals..signals, [Task::LeaveLine, Task::Join(line)]);
                        tasks.extend([Task::Release, Task::AwaitTurn]);
                    }
                    None if self.me.waiter.is_none()
                        && self.holds_just(plan.region(next))
                        && !program.waits.iter().any(|it| it.is_async) => {}
                    None => tasks.extend([Task::Release, Task::LeaveLine]),
                }
                self.arrive(wait);
                tasks.extend((self.fate() == Some(Fate::Dropped)).then_some(Task::Resume));
                self.me.schedule(tasks.into_iter().chain([Task::Start(next)]));
            }
        }
        Ok(())
    }

    /// The frame has just passed the node of `wait`.
    fn arrive(&mut self, wait: WaitId) {
        let Setting { plan, world, scenario, .. } = self.setting;
        let mut arrival = self.me.frame.clone();
        (arrival.wrote, arrival.private) = (false, Vec::new());
        self.me.waiter = Some(Waiter {
            queue: plan.queue_of(wait).expect("every wait has a queue"),
            arrival: Rc::new(arrival),
            ticket: Ticket::None,
            time: Time::Left,
            has_baton: false,
            fate: world.program.waits[wait.0]
                .is_async
                .then(|| scenario.threads[self.index][self.me.calls].fate),
        });
    }

    fn baton(&self) -> Option<usize> {
        self.me.waiter.as_ref().filter(|it| it.has_baton).map(|it| it.queue)
    }

    fn publications(&self) -> Vec<Task> {
        let private = self.me.frame.private.iter();
        let buffered = private.filter(|(field, _)| self.plan().buffered.contains(field));
        buffered.map(|&(field, value)| Task::Publish(field, value)).collect()
    }

    /// What a region does at its end, before it releases its locks.
    fn finish(&self) -> Vec<Task> {
        let wrote = self.me.frame.wrote;
        let mut signals = if wrote { self.plan().signals.clone() } else { Default::default() };
        signals.retain(|queue, _| self.me.owed >> queue & 1 != 0);
        if let Some(queue) = self.baton() {
            signals.entry(queue).or_insert(Wake::One);
        }
        let mut tasks = if wrote { self.publications() } else { Vec::new() };
        tasks.push(Task::LayOut);
        tasks.extend(signals.into_iter().map(|(queue, wake)| Task::Signal(queue, wake)));
        tasks
    }

    fn panic(&mut self, time: Time) {
        let poison = match self.me.exposure {
            _ if !(self.me.frame.wrote && self.setting.world.poisons()) => Poisoning::Never,
            Exposure::None => Poisoning::AtOnce,
            Exposure::Loaded => Poisoning::AfterNoEffect,
            Exposure::Stored => Poisoning::AfterItsEffect,
        };
        self.record(Outcome::Panicked { time, poison });
        if matches!(poison, Poisoning::AfterNoEffect | Poisoning::AfterItsEffect) {
            self.record(Outcome::Poisons);
        }
        self.unwind(match poison {
            Poisoning::Never if self.me.frame.wrote => self.publications(),
            Poisoning::Never => Vec::new(),
            _ => vec![Task::Poison],
        });
    }

    fn unwind(&mut self, mut tasks: Vec<Task>) {
        tasks.push(Task::Release);
        if self.me.frame.wrote {
            tasks.extend((0..self.setting.plan.queues.len()).map(|it| Task::Wake(it, Wake::All)));
        } else {
            tasks.extend(self.baton().map(|queue| Task::Wake(queue, Wake::One)));
        }
        tasks.extend([Task::LeaveLine, Task::Return]);
        self.me.schedule(tasks);
    }
}
