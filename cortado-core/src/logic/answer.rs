//! What a solver can say.

/// Why a question was left open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Budget,
    /// The `z3` feature is off.
    NoSolver,
}

#[derive(Clone)]
pub enum Answer {
    Unsatisfiable,
    /// The value of each probe in one solution.
    #[cfg_attr(not(feature = "z3"), expect(dead_code, reason = "only Z3 finds solutions"))]
    Satisfiable(Vec<bool>),
    Unknown(Doubt),
}
