//! Satisfiability, within a budget that does not depend on the clock.

use std::collections::{BTreeSet, HashMap};

use super::answer::{Answer, Doubt};
use super::term::{Form, Symbol, Term, Terms};
use crate::ir::{FieldKind, IntType, Program, Type};

/// How many formulas one monitor may send to the solver, and how many of them may be too hard.
const MAX_QUERIES: usize = 2500;
const MAX_TOO_HARD: usize = 6;

#[derive(Default)]
pub struct Solver {
    #[cfg(feature = "z3")]
    backend: Option<super::z3::Z3>,
    answers: HashMap<(Term, Vec<Term>), Answer>,
    too_hard: usize,
}

impl Solver {
    /// Why no new question will be answered, if none will.
    pub fn exhausted(&self) -> Option<Doubt> {
        if !cfg!(feature = "z3") {
            return Some(Doubt::NoSolver);
        }
        (self.answers.len() >= MAX_QUERIES || self.too_hard >= MAX_TOO_HARD)
            .then_some(Doubt::Budget)
    }

    pub fn solve(
        &mut self,
        program: &Program,
        terms: &mut Terms,
        formula: Term,
        probes: &[Term],
    ) -> Answer {
        if terms.form(formula) == Form::Bool(false) {
            return Answer::Unsatisfiable;
        }
        let question = (formula, probes.to_vec());
        if let Some(answer) = self.answers.get(&question) {
            return answer.clone();
        }
        if let Some(doubt) = self.exhausted() {
            return Answer::Unknown(doubt);
        }
        let ranges = ranges(program, terms, formula);
        let formula = terms.and(ranges, formula);
        let answer = self.ask(terms, formula, probes);
        self.too_hard += usize::from(matches!(answer, Answer::Unknown(_)));
        self.answers.insert(question, answer.clone());
        answer
    }

    #[cfg(feature = "z3")]
    fn ask(&mut self, terms: &Terms, formula: Term, probes: &[Term]) -> Answer {
        self.backend.get_or_insert_with(super::z3::Z3::new).solve(terms, formula, probes)
    }

    #[cfg(not(feature = "z3"))]
    fn ask(&mut self, _: &Terms, _: Term, _: &[Term]) -> Answer {
        Answer::Unknown(Doubt::NoSolver)
    }
}

/// What the types say about the symbols in `formula`.
fn ranges(program: &Program, terms: &mut Terms, formula: Term) -> Term {
    let isize = IntType { signed: true, ..IntType::USIZE };
    let pointer_max = terms.bounds(isize).1;
    let widths = [i32::MAX.into(), i64::MAX.into()].map(|max| {
        let max = terms.int(max);
        terms.equal(pointer_max, max)
    });
    let mut facts = vec![terms.any(widths)];
    let mut seen = BTreeSet::from([pointer_max]);
    let mut pending = vec![formula];
    while let Some(term) = pending.pop() {
        if !seen.insert(term) {
            continue;
        }
        match terms.form(term) {
            Form::Symbol(symbol, Type::Int(ty)) => {
                facts.push(terms.fits(term, ty));
                if matches!(symbol, Symbol::Field(id)
                    if matches!(program.field(id).kind, FieldKind::Buffer { sized: true, .. }))
                {
                    facts.push(terms.at_most(term, pointer_max));
                }
            }
            form => pending.extend(form.parts()),
        }
    }
    terms.all(facts)
}
