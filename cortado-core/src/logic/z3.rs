//! The one module that knows Z3. It only builds terms and checks them, which works on every
//! version since 4.8.

use std::collections::HashMap;

use z3::ast::{Ast, Bool, Dynamic, Int};
use z3::{Params, SatResult};

use super::answer::{Answer, Doubt};
use super::term::{Form, Term, Terms};
use crate::ir::Type;

/// Z3's own measure of work, for one query. Unlike time, it is the same on every run.
const RESOURCE_LIMIT: u32 = 1_500_000;

/// One incremental solver: a fresh one costs some fifty times as much as `push` and `pop`.
pub struct Z3 {
    solver: z3::Solver,
    translated: HashMap<Term, Dynamic>,
}

impl Z3 {
    pub fn new() -> Self {
        let solver = z3::Solver::new();
        let mut params = Params::new();
        params.set_u32("rlimit", RESOURCE_LIMIT);
        params.set_u32("random_seed", 0);
        // Otherwise Z3 takes an interrupt for itself, and the build goes on with a coarser protocol.
        params.set_bool("ctrl_c", false);
        solver.set_params(&params);
        Self { solver, translated: HashMap::new() }
    }

    pub fn solve(&mut self, terms: &Terms, formula: Term, probes: &[Term]) -> Answer {
        let formula = self.bool(terms, formula);
        self.solver.push();
        self.solver.assert(&formula);
        let answer = match self.solver.check() {
            SatResult::Unsat if self.is_alone(&formula) => Answer::Unsatisfiable,
            SatResult::Sat => self
                .values(terms, probes)
                .map_or(Answer::Unknown(Doubt::Budget), Answer::Satisfiable),
            SatResult::Unsat | SatResult::Unknown => Answer::Unknown(Doubt::Budget),
        };
        self.solver.pop(1);
        answer
    }

    /// The z3 crate turns Z3's error handler off, so a call can fail in silence. A failed `check`
    /// says "unknown", and a term that cannot be built panics. That leaves a failed `push` or `pop`,
    /// after which an old formula would be refuted along with the new one.
    fn is_alone(&self, formula: &Bool) -> bool {
        matches!(&self.solver.get_assertions()[..], [only] if only == formula)
    }

    fn values(&mut self, terms: &Terms, probes: &[Term]) -> Option<Vec<bool>> {
        if probes.is_empty() {
            return Some(Vec::new());
        }
        let model = self.solver.get_model()?;
        probes.iter().map(|&probe| model.eval(&self.bool(terms, probe), true)?.as_bool()).collect()
    }

    fn bool(&mut self, terms: &Terms, term: Term) -> Bool {
        self.translate(terms, term).as_bool().expect("terms are well-sorted")
    }

    fn int(&mut self, terms: &Terms, term: Term) -> Int {
        self.translate(terms, term).as_int().expect("terms are well-sorted")
    }

    fn translate(&mut self, terms: &Terms, term: Term) -> Dynamic {
        if let Some(known) = self.translated.get(&term) {
            return known.clone();
        }
        let name = || format!("{term:?}");
        let ast: Dynamic = match terms.form(term) {
            Form::Bool(value) => Bool::from_bool(value).into(),
            Form::Int(value) => numeral(value).into(),
            Form::Symbol(_, Type::Bool) => Bool::new_const(name()).into(),
            Form::Symbol(..) => Int::new_const(name()).into(),
            Form::Not(a) => self.bool(terms, a).not().into(),
            Form::And(a, b) => Bool::and(&[self.bool(terms, a), self.bool(terms, b)]).into(),
            Form::Choose(a, b, c) => {
                self.bool(terms, a).ite(&self.translate(terms, b), &self.translate(terms, c))
            }
            Form::Add(a, b) => Int::add(&[self.int(terms, a), self.int(terms, b)]).into(),
            Form::Scale(factor, a) => Int::mul(&[numeral(factor), self.int(terms, a)]).into(),
            Form::AtMost(a, b) => self.int(terms, a).le(self.int(terms, b)).into(),
            Form::Equal(a, b) => {
                Ast::eq(&self.translate(terms, a), self.translate(terms, b)).into()
            }
        };
        self.translated.insert(term, ast.clone());
        ast
    }
}

fn numeral(value: i128) -> Int {
    value.to_string().parse().expect("a decimal integer is a numeral")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::term::Symbol;

    #[test]
    fn a_formula_left_behind_proves_nothing() {
        let (mut z3, mut terms) = (Z3::new(), Terms::default());
        let free = terms.symbol(Symbol::OverflowChecks, Type::Bool);
        let never = terms.bool(false);
        assert!(matches!(z3.solve(&terms, never, &[]), Answer::Unsatisfiable));
        z3.solver.assert(Bool::from_bool(false));
        assert!(matches!(z3.solve(&terms, free, &[]), Answer::Unknown(_)));
    }
}
