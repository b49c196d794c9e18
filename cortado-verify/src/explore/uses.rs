//! Uses of memory that is not atomic. A thread keeps each at least until it next synchronizes, so
//! two threads that have conflicting ones at once are in a data race.

use cortado_core::ir::{Access, FieldId, Op, Program};
use cortado_core::plan::Plan;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Use {
    pub field: FieldId,
    /// One slot of a buffer or one half of a split counter; `None` for the whole field.
    pub part: Option<i128>,
    pub exclusive: bool,
    /// Whether it is a reference that lives to the end of the region.
    pub lasting: bool,
}

impl Use {
    /// What is not plain data need not be `Sync`, so even a read of it is exclusive.
    pub fn new(program: &Program, field: FieldId, part: Option<i128>, writes: bool) -> Self {
        Self { field, part, exclusive: writes || !program.field(field).plain_data, lasting: false }
    }

    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.field == other.field
            && (self.exclusive || other.exclusive)
            && self.part.zip(other.part).is_none_or(|(a, b)| a == b)
    }

    /// The uses of whole fields that `op` makes.
    pub fn of(program: &Program, plan: &Plan, op: &Op) -> Vec<Self> {
        let brief = |field, writes| Self::new(program, field, None, writes);
        let lasting = |field, writes| Self { lasting: true, ..brief(field, writes) };
        let mut uses: Vec<Self> =
            program.loads(op).into_iter().map(|it| brief(it, false)).collect();
        match op {
            Op::Store(field, _) => uses.push(brief(*field, true)),
            Op::Touch(field, access) => uses.push(lasting(*field, *access == Access::Write)),
            Op::Claim(claims) => {
                let claims = claims.iter().filter(|it| !program.field(it.field).is_buffer());
                uses.extend(claims.map(|it| lasting(it.field, it.mutable)));
            }
            _ => {}
        }
        let is_whole_queue =
            |it: &Self| matches!(op, Op::Touch(..)) && program.field(it.field).flow.is_some();
        uses.retain(|it| !plan.storage[it.field.0].is_atomic() || is_whole_queue(it));
        uses
    }
}
