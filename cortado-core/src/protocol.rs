//! From the IR to a checked protocol.

use crate::analysis::fragments::Fragments;
use crate::analysis::{invariant, signals};
use crate::check::{Violation, check};
use crate::ir::{self, Program, Region};
use crate::logic::Prover;
use crate::plan::Plan;
use crate::report::{self, Labels};
use crate::synthesis;

#[derive(Clone)]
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
