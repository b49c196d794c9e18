//! The SAT solver: CaDiCaL, or BatSat where nothing native may be built.

const MAX_CONFLICTS: u32 = 2000;

pub use backend::{Sat, limit_conflicts};

#[cfg(feature = "cadical")]
mod backend {
    use rustsat::solvers::LimitConflicts;

    pub type Sat = rustsat_cadical::CaDiCaL<'static, 'static>;

    /// Limits the next call.
    pub fn limit_conflicts(solver: &mut Sat) {
        solver.limit_conflicts(Some(super::MAX_CONFLICTS)).expect("CaDiCaL has a conflict limit");
    }
}

#[cfg(not(feature = "cadical"))]
mod backend {
    pub type Sat = rustsat_batsat::Solver<Conflicts>;

    /// Counts learnt clauses, of which there is one for each conflict.
    #[derive(Default)]
    pub struct Conflicts(u32);

    impl batsat::Callbacks for Conflicts {
        fn on_start(&mut self) {
            self.0 = 0;
        }

        fn on_new_clause(&mut self, _: &[batsat::Lit], _: batsat::ClauseKind) {
            self.0 += 1;
        }

        fn stop(&self) -> bool {
            self.0 > super::MAX_CONFLICTS
        }
    }

    /// [`Conflicts`] limits every call.
    pub fn limit_conflicts(_: &mut Sat) {}
}
