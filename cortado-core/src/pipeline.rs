//! From the IR to a checked protocol.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::analysis::fragments::Fragments;
use crate::analysis::{invariant, signals};
use crate::check::{Violation, check};
use crate::ir::{self, Program, Region};
use crate::logic::Prover;
use crate::plan::Plan;
use crate::report::{self, Labels};
use crate::synthesis;

pub struct Protocol {
    pub regions: Vec<Region>,
    pub plan: Plan,
    pub labels: Labels,
    pub report: String,
    pub dot: String,
    /// Why the checker refused the plan that synthesis chose, if it did. `plan` is then one lock.
    pub refused: Option<Violation>,
}

/// Fails only if the checker refuses even a single lock, which would be a bug.
pub fn synthesize(program: &Program) -> Result<Protocol, Violation> {
    let regions = ir::regions(program);
    let mut prover = Prover::new(program, &regions);
    invariant::infer(&mut prover);
    let signals = signals::place(&mut prover);
    let fragments: Vec<Fragments> =
        regions.iter().map(|region| Fragments::cut(program, region)).collect();
    let (mut plan, mut unfinished) = synthesis::choose(&mut prover, &fragments, &signals);
    let refused = check(&mut prover, &plan).err();
    if refused.is_some() {
        (plan, unfinished) =
            (synthesis::one_lock(&mut prover, &signals), program.field_ids().collect());
        check(&mut prover, &plan)?;
    }
    let labels = Labels::new(program, &regions, &plan);
    let report = report::text(&mut prover, &plan, &labels, &unfinished);
    let dot = report::dot(program, &regions, &fragments, &plan, &labels);
    Ok(Protocol { regions, plan, labels, report, dot, refused })
}

/// An editor expands the same monitor again after every keystroke elsewhere.
const MAX_REMEMBERED: usize = 256;
static REMEMBERED: LazyLock<Mutex<HashMap<Program, Arc<Protocol>>>> = LazyLock::new(Mutex::default);

/// Terms can be deep, and a thread of its own also frees Z3's context afterwards.
const STACK_SIZE: usize = 256 << 20;

/// [`synthesize`], once for each program in this process. An error describes a bug in this crate.
pub fn synthesize_once(program: &Program) -> Result<Arc<Protocol>, String> {
    let remembered = || REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(protocol) = remembered().get(program) {
        return Ok(Arc::clone(protocol));
    }
    let protocol = std::thread::scope(|scope| {
        let solver = std::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn_scoped(scope, || synthesize(program));
        let outcome =
            solver.map_err(|error| error.to_string())?.join().map_err(|_| "synthesis panicked")?;
        outcome.map(Arc::new).map_err(|violation| format!("the checker found {violation:?}"))
    })?;
    let mut remembered = remembered();
    if remembered.len() == MAX_REMEMBERED {
        remembered.clear();
    }
    remembered.insert(program.clone(), Arc::clone(&protocol));
    Ok(protocol)
}
