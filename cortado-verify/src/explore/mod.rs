//! Runs a plan on small concrete states, through every interleaving that it allows. Nothing here
//! uses a solver or any of the analysis: only the IR, the plan, and a model of the runtime.

mod frame;
mod history;
mod memory;
mod rings;
mod scenario;
mod script;
mod search;
mod state;
mod step;
mod uses;
mod world;

use std::fmt;
use std::ops::AddAssign;

use cortado_core::ir::{self, FieldId, Program};
use cortado_core::plan::{Fact, Plan};

use crate::random::mix;
use scenario::Scenario;
use search::Search;
use step::Setting;
use world::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Race(FieldId),
    /// One end of a ring uses a slot of the other's, which the runtime would refuse.
    Trespass(FieldId),
    /// Threads wait for each other's locks.
    Deadlock,
    /// All is quiet, and a thread sleeps on this queue although it could go on.
    LostWakeUp(usize),
    /// Sequential calls lead to a state in which this is false.
    FalseInvariant(Fact),
    /// No sequential order of the regions gives what the threads observed.
    NotLinearizable,
}

#[derive(Debug)]
pub struct Counterexample {
    pub fault: Fault,
    /// The scenario, and the steps from it to the fault.
    pub story: String,
}

/// How much to explore of one plan.
#[derive(Clone, Copy)]
pub struct Budget {
    pub scenarios: u64,
    /// No scenario begins once this many states have been visited, or goes on past it by itself.
    pub states: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    /// Scenarios of which every interleaving was explored.
    pub exhausted: usize,
    /// Scenarios in which some run met a limit.
    pub cut: usize,
    pub states: usize,
}

pub fn explore(
    program: &Program,
    plan: &Plan,
    seed: u64,
    budget: Budget,
) -> Result<Coverage, Counterexample> {
    let regions = ir::regions(program);
    let mut coverage = Coverage::default();
    for number in 0..budget.scenarios {
        let scenario = Scenario::draw(program, &plan.invariant.facts, mix(seed, number))
            .map_err(|fault| Counterexample { fault, story: String::new() })?;
        let Some(scenario) = scenario.filter(|_| coverage.states < budget.states) else { continue };
        let world = World { program, build: scenario.build };
        let setting =
            Setting { world, plan, regions: &regions, scenario: &scenario, may_poison: false };
        let mut search = Search::new(setting, budget.states);
        search.run().map_err(|fault| {
            search.trace.push(scenario.describe(program));
            search.trace.reverse();
            Counterexample { fault, story: search.trace.join("\n") }
        })?;
        let cut = usize::from(search.was_cut);
        coverage += Coverage { exhausted: 1 - cut, cut, states: search.states() };
    }
    Ok(coverage)
}

impl AddAssign for Coverage {
    fn add_assign(&mut self, other: Self) {
        self.exhausted += other.exhausted;
        self.cut += other.cut;
        self.states += other.states;
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}\n{}", self.fault, self.story)
    }
}
