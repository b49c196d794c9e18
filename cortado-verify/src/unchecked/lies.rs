//! Ways to make the IR say what the source does not, as a wrong belief of the front end's would.

use cortado_core::ir::{Access, Expr, Op, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lie {
    /// One write is not there.
    HideWrite,
    /// Every write is a read, though the references stay mutable.
    CallWritesReads,
    /// No reference is mutable.
    CallClaimsShared,
    /// Threads may read any field at once.
    CallAllPlainData,
    /// No field is written.
    CallAllFrozen,
    /// A ring that is a near miss is taken for its parent: it is built, and moves, as that one.
    PassForParent,
    /// Every slot has the index 0 or 1, by turns.
    FixSlots,
}

impl Lie {
    pub const ALL: [Self; 7] = [
        Self::HideWrite,
        Self::CallWritesReads,
        Self::CallClaimsShared,
        Self::CallAllPlainData,
        Self::CallAllFrozen,
        Self::PassForParent,
        Self::FixSlots,
    ];

    /// `choice` picks among the places where it could be told.
    pub fn tell(self, program: &mut Program, parent: Option<&Program>, choice: usize) {
        let ops = program.nodes.iter_mut().map(|node| &mut node.op);
        match self {
            Self::HideWrite => {
                let mut writes: Vec<&mut Op> =
                    ops.filter(|op| op.written_field().is_some()).collect();
                if !writes.is_empty() {
                    *writes.swap_remove(choice % writes.len()) = Op::Choice;
                }
            }
            Self::CallWritesReads => ops.for_each(|op| {
                if let Some(field) = op.written_field() {
                    *op = Op::Touch(field, Access::Read);
                }
            }),
            Self::CallClaimsShared => ops.for_each(|op| match op {
                Op::Claim(claims) => claims.iter_mut().for_each(|claim| claim.mutable = false),
                Op::Touch(_, access) => *access = Access::Read,
                _ => {}
            }),
            Self::CallAllPlainData => {
                program.fields.iter_mut().for_each(|field| field.plain_data = true)
            }
            Self::CallAllFrozen => program
                .fields
                .iter_mut()
                .for_each(|field| (field.frozen, field.plain_data) = (true, true)),
            Self::PassForParent => {
                let is_alike = |it: &&Program| {
                    it.fields == program.fields
                        && it.waits.len() == program.waits.len()
                        && it.constants == program.constants
                };
                if let Some(parent) = parent.filter(is_alike) {
                    *program = parent.clone();
                }
            }
            Self::FixSlots => {
                let indices = ops.filter_map(|op| match op {
                    Op::Slot { index, .. } => Some(index),
                    _ => None,
                });
                indices
                    .zip([0, 1].into_iter().cycle())
                    .for_each(|(index, slot)| *index = Expr::usize(slot));
            }
        }
    }
}
