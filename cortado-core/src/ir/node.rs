//! One step of the control-flow graph.

use super::{BinaryOp, Expr, FieldId, NodeId, Overflow, StatementId, VarId, WaitId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    /// Two for a branch, any number for a choice, none at an end, otherwise one.
    pub next: Vec<NodeId>,
    pub statement: StatementId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Access {
    Read,
    /// Hands out a shared borrow, through which unseen code could reach a `Cell`.
    Lend,
    Write,
}

/// A reference that generated code makes to a field, unless that is an atomic or a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub field: FieldId,
    pub mutable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Goes on to any one successor.
    Choice,
    /// Goes on to the first successor if the condition holds, and else to the second. The
    /// condition loads no field that can change, and cannot panic.
    Branch(Expr),
    Assign(VarId, Expr),
    /// Gives the variable any value of its type.
    Havoc(VarId),
    /// Sets a field's modelled value. On an atomic, loads of the same field are part of this step.
    Store(FieldId, Expr),
    /// Uses the whole field in a way that is not modelled, now or until the region ends. A write
    /// leaves any modelled value, but never changes a buffer's length.
    Touch(FieldId, Access),
    /// Checks the index, which is a plain value, and uses that one slot at this point only.
    Slot {
        field: FieldId,
        index: Expr,
        write: bool,
    },
    /// The references that live from here to the end of the region.
    Claim(Vec<Claim>),
    /// Code whose effects outside the monitor cannot be seen. It may panic.
    Foreign,
    /// The same, run by a `Deref` or a `Drop` that the source does not spell out.
    Implicit,
    MayPanic,
    /// Builds a monitor whose fields have these modelled values, where known.
    Build(Vec<Option<Expr>>),
    /// Ends a region. The next begins at the successor, which claims the guard's fields.
    Wait(WaitId),
    /// The guard has been found to have this value.
    Guard(bool),
    /// Ends a region that has only found its guard false. The thread sleeps, and tries again.
    Blocked,
    Return,
    /// `explicit`: from `panic!`, `assert!` and their kin.
    Panic {
        explicit: bool,
    },
}

impl Op {
    pub fn ends_region(&self) -> bool {
        matches!(self, Self::Wait(_) | Self::Blocked | Self::Return | Self::Panic { .. })
    }

    pub fn is_unseen(&self) -> bool {
        matches!(self, Self::Foreign | Self::Implicit)
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Self::Branch(expr)
            | Self::Assign(_, expr)
            | Self::Store(_, expr)
            | Self::Slot { index: expr, .. } => vec![expr],
            Self::Build(values) => values.iter().flatten().collect(),
            _ => Vec::new(),
        }
    }

    pub fn written_field(&self) -> Option<FieldId> {
        match *self {
            Self::Store(field, _)
            | Self::Touch(field, Access::Write)
            | Self::Slot { field, write: true, .. } => Some(field),
            _ => None,
        }
    }

    /// For `field += amount` and `field -= amount`: the field, and whether it goes up.
    pub fn delta(&self) -> Option<(FieldId, bool)> {
        let Self::Store(field, Expr::Binary(op, _, left, amount)) = self else {
            return None;
        };
        let own = Expr::Field(*field);
        if **left != own || amount.any(|expr| *expr == own) {
            return None;
        }
        match op {
            BinaryOp::Add(Overflow::Plain) => Some((*field, true)),
            BinaryOp::Sub(Overflow::Plain) => Some((*field, false)),
            _ => None,
        }
    }
}
