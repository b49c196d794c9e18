//! The part of each compiled batch that is written by hand. It runs monitors beside the same source
//! as a plain struct, which is the definition of what they mean.
//!
//! A plain struct cannot pause at a wait. So its call unwinds there, and is later run again from its
//! start, being given at each wait the state in which it went on from there before.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};
use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::rc::Rc;
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use crate::random::{Random, mix};

const SEQUENCES: u64 = 24;
const SEQUENCE_LENGTH: usize = 30;
/// Concurrent scenarios: how many to draw, how many of those to run, and how often.
const CANDIDATES: u64 = 40;
const SCENARIOS: usize = 8;
const RUNS: u64 = 8;
const MAX_PLAIN_STATES: usize = 1500;
const MAX_REGIONS: usize = 8;
const MAX_ITERATIONS: u32 = 1000;
const LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub operation: usize,
    /// Decides the arguments.
    pub seed: u64,
}

pub trait Plain: Any + Debug {
    fn call(&mut self, call: Call) -> String;
    fn duplicate(&self) -> Box<dyn Plain>;
}

pub trait Shared: Sync {
    fn call(&self, call: Call) -> String;
    fn poisoned(&self) -> bool;
}

type Constructor<T> = fn(&mut Random) -> Box<T>;

pub struct Case {
    pub operations: &'static [&'static str],
    pub poisons: bool,
    /// A plain struct knows nothing of order, so such a case has only sequential calls.
    pub is_fair: bool,
    pub plain: Constructor<dyn Plain>,
    /// Each with its `locking` option.
    pub monitors: &'static [(&'static str, Constructor<dyn Shared>)],
}

/// How a plain region ends, other than by returning or panicking.
enum Interruption {
    AtWait,
    Blocked,
    Endless,
}

thread_local! {
    static REPLAY: RefCell<VecDeque<Box<dyn Plain>>> = RefCell::default();
    static ITERATIONS: Cell<u32> = const { Cell::new(0) };
}

fn interrupt(why: Interruption) -> ! {
    panic::resume_unwind(Box::new(why))
}

/// Where a plain struct has a wait.
pub fn switch<S: Plain>(state: &mut S) {
    let next: Box<dyn Any> = REPLAY
        .with_borrow_mut(VecDeque::pop_front)
        .unwrap_or_else(|| interrupt(Interruption::AtWait));
    *state = *next.downcast().expect("a state of the same struct");
}

/// The guard of a wait without a limit.
pub fn require(holds: bool) {
    if !holds {
        interrupt(Interruption::Blocked);
    }
}

/// At the top of each loop.
pub fn iterate() {
    if ITERATIONS.replace(ITERATIONS.get() + 1) > MAX_ITERATIONS {
        interrupt(Interruption::Endless);
    }
}

/// A call's result, or `None` if it panicked.
type Outcome = Option<String>;
type Snapshot = Rc<dyn Plain>;

/// Runs the last region of a call whose regions began in `states`.
fn region(call: Call, states: &[Snapshot]) -> (Snapshot, Result<Outcome, Interruption>) {
    let mut state = states[0].duplicate();
    REPLAY.set(states[1..].iter().map(|it| it.duplicate()).collect());
    ITERATIONS.set(0);
    let end = match panic::catch_unwind(AssertUnwindSafe(|| state.call(call))) {
        _ if states.len() > MAX_REGIONS => Err(Interruption::Endless),
        Ok(result) => Ok(Some(result)),
        Err(payload) => payload.downcast().map_or(Ok(None), |why| Err(*why)),
    };
    (state.into(), end)
}

/// A whole call on its own: the state in which its last region began, the state that it leaves, and
/// its outcome. `None` if it would never end.
fn alone(state: &Snapshot, call: Call) -> Option<(Snapshot, Snapshot, Outcome)> {
    let mut states = vec![Rc::clone(state)];
    loop {
        match region(call, &states) {
            (next, Err(Interruption::AtWait)) => states.push(next),
            (next, Ok(outcome)) => return Some((states.pop()?, next, outcome)),
            (_, Err(_)) => return None,
        }
    }
}

fn attempt(monitor: &dyn Shared, call: Call) -> Outcome {
    panic::catch_unwind(AssertUnwindSafe(|| monitor.call(call))).ok()
}

/// A run of the plain struct in which threads take turns at waits.
#[derive(Clone, Debug)]
struct Interleaving {
    state: Snapshot,
    outcomes: Vec<Vec<Outcome>>,
    /// For each thread, the states in which the regions of its current call began.
    regions: Vec<Vec<Snapshot>>,
}

impl Case {
    fn draw(&self, random: &mut Random) -> Call {
        Call { operation: random.below(self.operations.len()), seed: random.word() }
    }

    fn names(&self, calls: &[Call]) -> Vec<&str> {
        calls.iter().map(|call| self.operations[call.operation]).collect()
    }

    /// Returns how many calls it compared.
    fn sequence(&self, seed: u64) -> Result<usize, String> {
        let mut compared = 0;
        for (locking, construct) in self.monitors {
            let mut state: Snapshot = (self.plain)(&mut Random::new(seed)).into();
            let monitor = construct(&mut Random::new(seed));
            let mut random = Random::new(!seed);
            for _ in 0..SEQUENCE_LENGTH {
                let call = self.draw(&mut random);
                let Some((last, next, expected)) = alone(&state, call) else { continue };
                let (found, poisoned) = (attempt(&*monitor, call), monitor.poisoned());
                let may_poison = self.poisons && expected.is_none();
                let must_poison = may_poison && format!("{last:?}") != format!("{next:?}");
                if found != expected || (poisoned && !may_poison) || (must_poison && !poisoned) {
                    let name = self.operations[call.operation];
                    return Err(format!(
                        "under {locking}, `{name}` in {state:?} gives {found:?} (poisoned: \
                         {poisoned}); the plain struct gives {expected:?} and leaves {next:?}"
                    ));
                }
                compared += 1;
                if poisoned {
                    break;
                }
                state = next;
            }
        }
        Ok(compared)
    }

    /// Every outcome that the plain struct allows. `None` if some interleaving never ends or
    /// might poison, or there are too many.
    fn allowed(
        &self,
        state: Snapshot,
        threads: &[Vec<Call>],
    ) -> Option<BTreeSet<Vec<Vec<Outcome>>>> {
        let (outcomes, regions) =
            (vec![Vec::new(); threads.len()], vec![Vec::new(); threads.len()]);
        let mut pending = vec![Interleaving { state, outcomes, regions }];
        let (mut seen, mut allowed) = (BTreeSet::new(), BTreeSet::new());
        while let Some(run) = pending.pop() {
            if !seen.insert(format!("{run:?}")) {
                continue;
            }
            let (before, mut is_over) = (pending.len(), true);
            for (index, calls) in threads.iter().enumerate() {
                let Some(&call) = calls.get(run.outcomes[index].len()) else { continue };
                is_over = false;
                let mut next = run.clone();
                next.regions[index].push(Rc::clone(&run.state));
                let end;
                (next.state, end) = region(call, &next.regions[index]);
                match end {
                    Err(Interruption::Blocked) => continue,
                    Err(Interruption::AtWait) => {}
                    Err(Interruption::Endless) => return None,
                    Ok(None) if self.poisons => return None,
                    Ok(outcome) => {
                        next.outcomes[index].push(outcome);
                        next.regions[index].clear();
                    }
                }
                pending.push(next);
            }
            if is_over {
                allowed.insert(run.outcomes);
            } else if pending.len() == before || seen.len() > MAX_PLAIN_STATES {
                return None;
            }
        }
        Some(allowed)
    }

    /// Returns how many runs it compared, if the scenario is one that always ends.
    fn scenario(&self, seed: u64) -> Option<Result<usize, String>> {
        let mut random = Random::new(!seed);
        let mut state: Snapshot = (self.plain)(&mut Random::new(seed)).into();
        let mut prefix = Vec::new();
        for _ in 0..random.below(5) {
            let call = self.draw(&mut random);
            if let Some((_, next, Some(_))) = alone(&state, call) {
                prefix.push(call);
                state = next;
            }
        }
        let shape = random.pick(&[&[1, 1][..], &[2, 2], &[3, 2], &[1, 1, 1], &[2, 1, 1]]).iter();
        let threads: Vec<Vec<Call>> =
            shape.map(|&calls| (0..calls).map(|_| self.draw(&mut random)).collect()).collect();
        let allowed = self.allowed(Rc::clone(&state), &threads)?;
        for (locking, construct) in self.monitors {
            for run in 0..RUNS {
                let monitor = construct(&mut Random::new(seed));
                prefix.iter().for_each(|&call| _ = attempt(&*monitor, call));
                let found = race(&*monitor, &threads, mix(seed, run));
                if !allowed.contains(&found) {
                    let calls: Vec<_> = threads.iter().map(|calls| self.names(calls)).collect();
                    return Some(Err(format!(
                        "under {locking}, {calls:?} in {state:?} give {found:?}; the plain struct \
                         allows {allowed:?}"
                    )));
                }
            }
        }
        Some(Ok(self.monitors.len() * RUNS as usize))
    }

    /// Returns how many sequential calls and how many concurrent runs agreed with the plain struct.
    fn check(&self, seed: u64) -> Result<(usize, usize), String> {
        let calls = (0..SEQUENCES).map(|it| self.sequence(mix(seed, it))).sum::<Result<_, _>>()?;
        let scenarios = (0..CANDIDATES)
            .filter(|_| !self.is_fair)
            .filter_map(|it| self.scenario(mix(!seed, it)));
        Ok((calls, scenarios.take(SCENARIOS).sum::<Result<_, _>>()?))
    }
}

/// Some threads start late, so that others have gone to sleep.
fn race(monitor: &dyn Shared, threads: &[Vec<Call>], seed: u64) -> Vec<Vec<Outcome>> {
    let (start, mut random) = (&Barrier::new(threads.len()), Random::new(seed));
    thread::scope(|scope| {
        let running = threads.iter().map(|calls| {
            let delay = Duration::from_micros(random.pick(&[0, 0, 0, 150]));
            scope.spawn(move || {
                start.wait();
                thread::sleep(delay);
                calls.iter().map(|&call| attempt(monitor, call)).collect()
            })
        });
        let running: Vec<_> = running.collect();
        running.into_iter().map(|it| it.join().expect("each call's panic is caught")).collect()
    })
}

/// Checks the case that the command line names, with the seed that follows it.
pub fn main(cases: &[Case]) -> ExitCode {
    let numbers: Vec<u64> = std::env::args().filter_map(|it| it.parse().ok()).collect();

    panic::set_hook(Box::new(|_| {}));
    thread::spawn(|| {
        thread::sleep(LIMIT);
        println!("a call that the plain struct finishes is still running after {LIMIT:?}");
        std::process::exit(1);
    });
    match cases[numbers[0] as usize].check(numbers[1]) {
        Ok((calls, runs)) => println!("{calls} {runs}"),
        Err(difference) => {
            println!("{difference}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
