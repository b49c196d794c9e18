//! Weighted MaxSAT by core-guided MaxRes with stratification (Narodytska and Bacchus, 2014).

use std::collections::BTreeMap;

use rustsat::solvers::{Solve, SolveIncremental, SolverResult};
use rustsat::types::{Assignment, Lit, TernaryVal};

use super::sat::{self, Sat};

/// The SAT calls that one monitor may still make. Each has its own limit on conflicts.
pub struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(6000)
    }
}

pub struct MaxSat {
    solver: Sat,
    variables: u32,
    /// What it costs for each of these to be false.
    preferences: BTreeMap<Lit, u64>,
}

pub struct Solution {
    assignment: Assignment,
    pub cost: u64,
    pub is_optimal: bool,
}

impl Solution {
    pub fn holds(&self, literal: Lit) -> bool {
        (self.assignment.var_value(literal.var()) == TernaryVal::True) == literal.is_pos()
    }
}

impl MaxSat {
    pub fn new() -> Self {
        Self { solver: Sat::default(), variables: 0, preferences: BTreeMap::new() }
    }

    pub fn variable(&mut self) -> Lit {
        self.variables += 1;
        let literal = Lit::positive(self.variables - 1);
        // Makes it known to the solver, even if no other clause mentions it.
        self.require(&[literal, !literal]);
        literal
    }

    pub fn require(&mut self, clause: &[Lit]) {
        self.solver.add_clause_ref(clause).expect("the solver has memory for a clause");
    }

    /// A literal that is true exactly if one of `literals` is.
    pub fn any(&mut self, literals: &[Lit]) -> Lit {
        let any = self.variable();
        literals.iter().for_each(|&literal| self.require(&[!literal, any]));
        self.require(&[literals, &[!any]].concat());
        any
    }

    /// A literal that is true exactly if each of `literals` is.
    pub fn all(&mut self, literals: &[Lit]) -> Lit {
        match *literals {
            [only] => only,
            _ => !self.any(&Vec::from_iter(literals.iter().map(|&it| !it))),
        }
    }

    pub fn prefer(&mut self, literal: Lit, weight: u64) {
        if weight > 0 {
            *self.preferences.entry(literal).or_default() += weight;
        }
    }

    /// The cheapest solution found within the budget, if there is any.
    pub fn solve(mut self, budget: &mut Budget) -> Option<Solution> {
        let costs = self.preferences.clone();
        let mut best: Option<Solution> = None;
        // Only preferences of this weight or more are demanded.
        let mut stratum = u64::MAX;
        while budget.0 > 0 {
            budget.0 -= 1;
            let demanded = self.preferences.iter().filter(|(_, weight)| **weight >= stratum);
            let demanded: Vec<Lit> = demanded.map(|(&literal, _)| literal).collect();
            sat::limit_conflicts(&mut self.solver);
            match self.solver.solve_assumps(&demanded).ok()? {
                SolverResult::Sat => {
                    let lighter =
                        self.preferences.values().copied().filter(|&weight| weight < stratum).max();
                    let assignment = self.solver.full_solution().ok()?;
                    let mut found = Solution { assignment, cost: 0, is_optimal: lighter.is_none() };
                    found.cost = costs
                        .iter()
                        .filter(|(it, _)| !found.holds(**it))
                        .map(|(_, weight)| weight)
                        .sum();
                    if best.as_ref().is_none_or(|best| found.cost <= best.cost) {
                        best = Some(found);
                    }
                    let Some(lighter) = lighter else { break };
                    stratum = lighter;
                }
                SolverResult::Unsat if !demanded.is_empty() => {
                    let mut core: Vec<Lit> =
                        self.solver.core().ok()?.into_iter().map(|it| !it).collect();
                    core.sort();
                    core.dedup();
                    self.relax(&core);
                }
                SolverResult::Unsat | SolverResult::Interrupted => break,
            }
        }
        best
    }

    /// One of `core` must be false. Pay for that one, and charge again for each further one.
    fn relax(&mut self, core: &[Lit]) {
        let weight = core.iter().map(|literal| self.preferences[literal]).min().unwrap_or(0);
        let mut all_earlier: Option<Lit> = None;
        for &literal in core {
            self.preferences.entry(literal).and_modify(|own| *own -= weight);
            all_earlier = Some(match all_earlier {
                None => literal,
                Some(earlier) => {
                    let is_not_a_second = self.any(&[earlier, literal]);
                    self.prefer(is_not_a_second, weight);
                    !self.any(&[!earlier, !literal])
                }
            });
        }
        self.preferences.retain(|_, weight| *weight > 0);
    }
}
