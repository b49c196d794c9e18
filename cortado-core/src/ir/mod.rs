//! The monitor as the analysis sees it: one control-flow graph over integers and booleans, with
//! helpers inlined and everything else reduced to its possible effects.

mod expr;
mod node;
mod region;
mod section;

pub use expr::{BinaryOp, Comparison, Expr, IntType, Overflow, Type, Width};
pub use node::{Access, Claim, Node, Op};
pub use region::{Footprint, Region, Start, regions};
pub use section::Section;

use crate::options::Options;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub usize);
    )*};
}

indices! {
    FieldId,
    /// A local, a parameter or a temporary.
    VarId,
    ConstId,
    NodeId,
    /// A `waituntil!` in the source. One in a helper has a node for each call.
    WaitId,
    StatementId,
    RegionId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Program {
    pub name: String,
    pub options: Options,
    pub fields: Vec<Field>,
    pub vars: Vec<Var>,
    pub constants: Vec<Constant>,
    pub nodes: Vec<Node>,
    pub statements: Vec<Statement>,
    pub operations: Vec<Operation>,
    /// Entries of the code that builds a state; each path that does so passes an [`Op::Build`].
    pub constructors: Vec<NodeId>,
    /// Entries of the code that owns a state, changes it and builds it again.
    pub rebuilders: Vec<NodeId>,
    pub waits: Vec<Wait>,
    /// The claims at which a region can take or release locks. No borrow of the state crosses one,
    /// and each is in one region and in no loop.
    pub cuts: Vec<NodeId>,
    /// The name of each fair line.
    pub lines: Vec<String>,
    /// Whether a macro can reach every field, so that they stay together under one lock.
    pub is_whole: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub name: String,
    pub kind: FieldKind,
    /// Whether threads may read it at once, and a shared borrow cannot change it.
    pub plain_data: bool,
    /// Whether no operation writes it.
    pub frozen: bool,
    /// If it is a `VecDeque` that could be given two ends, the way in which its items go.
    pub flow: Option<Flow>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Flow {
    BackToFront,
    FrontToBack,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FieldKind {
    /// `may_be_atomic`: every use is by value.
    Scalar {
        ty: Type,
        may_be_atomic: bool,
    },
    /// Slots whose number never changes, and is the modelled value. `sized`: each slot takes
    /// memory, so there are at most `isize::MAX`. `may_be_ring`: a ring's handle can serve every use.
    Buffer {
        sized: bool,
        may_be_ring: bool,
    },
    /// The modelled value is the length.
    Collection,
    /// The modelled value is `is_some()`.
    Option,
    Opaque,
}

impl FieldKind {
    /// The type of the modelled value, if there is one.
    pub fn ty(self) -> Option<Type> {
        match self {
            Self::Scalar { ty, .. } => Some(ty),
            Self::Buffer { .. } | Self::Collection => Some(Type::USIZE),
            Self::Option => Some(Type::Bool),
            Self::Opaque => None,
        }
    }
}

impl Field {
    pub fn ty(&self) -> Option<Type> {
        self.kind.ty()
    }

    pub fn is_buffer(&self) -> bool {
        matches!(self.kind, FieldKind::Buffer { .. })
    }

    /// Whether the modelled value never changes, so that reading it is no access.
    pub fn is_constant(&self) -> bool {
        self.is_buffer() || (self.frozen && self.plain_data)
    }

    /// Of a queue with two ends, it is the length that is atomic.
    pub fn may_be_atomic(&self) -> bool {
        self.flow.is_some()
            || !self.frozen && matches!(self.kind, FieldKind::Scalar { may_be_atomic: true, .. })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    pub name: String,
    pub ty: Type,
}

/// A named constant or const parameter, whose value the macro cannot see.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constant {
    pub name: String,
    pub ty: IntType,
    /// Whether every constructor can name it, and so test a fact about it.
    pub is_portable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    pub method: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub name: String,
    pub entry: NodeId,
    /// The parameters that generated code can name at the entry.
    pub inputs: Vec<VarId>,
    /// Whether this is the derived `Debug`, which no caller names.
    pub derived: bool,
    /// Whether it is a helper, which is unlikely to be called from outside.
    pub is_incidental: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Wait {
    pub guard: String,
    /// Whether two waiters here may wait for different things.
    pub depends_on_locals: bool,
    /// Whether the guard runs code that cannot be seen.
    pub is_opaque: bool,
    /// Whether the guard names locals, and a signaller can run it as written on a sleeper's.
    pub is_portable: bool,
    /// The line of a `fair` wait.
    pub line: Option<usize>,
    pub kind: WaitKind,
    /// Whether it suspends a task, which may be dropped there or never polled again.
    pub is_async: bool,
    pub instances: Vec<WaitInstance>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum WaitKind {
    #[default]
    Guarded,
    /// The start of an `unlocked!`. Its guard is `true`, and its region uses no field.
    StepsOut,
    /// The end of one, by any way out. Its guard is `true`.
    StepsIn,
    /// The start of an `on_cancel`. Its guard is `true`, and no node leads to it.
    Cancels,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct WaitInstance {
    pub node: NodeId,
    /// The locals that generated code can name at the wait.
    pub inputs: Vec<VarId>,
    /// For a wait with a limit, the variable that says whether time has run out.
    pub expired: Option<VarId>,
    /// If it is also fair, the one that says whether that happened before its turn.
    pub out_of_turn: Option<VarId>,
    /// The wait at which its `on_cancel` begins.
    pub on_cancel: Option<NodeId>,
}

impl Program {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    pub fn field(&self, id: FieldId) -> &Field {
        &self.fields[id.0]
    }

    pub fn has_one_lock(&self) -> bool {
        self.is_whole || self.options.locking == crate::options::Locking::Single
    }

    pub fn field_ids(&self) -> impl Iterator<Item = FieldId> + use<> {
        (0..self.fields.len()).map(FieldId)
    }

    pub fn statement(&self, node: NodeId) -> &Statement {
        &self.statements[self.node(node).statement.0]
    }

    /// The fields that `op` loads by value and that can change, once for each load.
    pub fn loads(&self, op: &Op) -> Vec<FieldId> {
        let mut fields = Vec::new();
        for expr in op.exprs() {
            expr.walk(&mut |expr| match expr {
                Expr::Field(field) if !self.field(*field).is_constant() => fields.push(*field),
                _ => {}
            });
        }
        fields
    }

    /// For `+=` and `-=`, and for a push or a pop at a queue's end: the field, and whether it goes up.
    pub fn step(&self, op: &Op) -> Option<(FieldId, bool)> {
        match op {
            Op::Store(field, Expr::Binary(op, ..)) if self.field(*field).flow.is_some() => {
                Some((*field, matches!(op, BinaryOp::Add(_))))
            }
            _ => op.delta(),
        }
    }

    /// Whether `op` adds to a field in a way that cannot panic, and so commutes with its like. A
    /// 64-bit count that starts small and takes small steps would need centuries to overflow.
    pub fn is_tally(&self, op: &Op) -> bool {
        let Op::Store(field, Expr::Binary(BinaryOp::Add(overflow), ty, left, amount)) = op else {
            return false;
        };
        let own = Expr::Field(*field);
        let is_small = |expr: &Expr| matches!(expr, Expr::Int(0..=16, _));
        let stays_small = |node: &Node| match &node.op {
            Op::Build(values) => {
                values[field.0].as_ref().is_some_and(|it| is_small(it) || *it == own)
            }
            Op::Store(stored, Expr::Binary(BinaryOp::Add(_), _, left, amount))
                if stored == field =>
            {
                **left == own && is_small(amount)
            }
            Op::Store(stored, value) if stored == field => is_small(value),
            op => op.written_field() != Some(*field),
        };
        **left == own
            && !amount.any(|it| *it == own)
            && self.field(*field).flow.is_none()
            && match overflow {
                Overflow::Wrapping => true,
                Overflow::Plain => {
                    ty.width == Width::Bits(64) && self.nodes.iter().all(stays_small)
                }
                Overflow::Saturating => false,
            }
    }

    /// Whether every waiter at `a` and at `b` waits for one and the same thing.
    pub fn wait_for_the_same(&self, a: WaitId, b: WaitId) -> bool {
        let (a, b) = (&self.waits[a.0], &self.waits[b.0]);
        !a.depends_on_locals && !b.depends_on_locals && a.guard == b.guard
    }

    /// The fields that a guard names, each perhaps more than once.
    pub fn guard_fields(&self, wait: WaitId) -> impl Iterator<Item = FieldId> {
        let first_nodes =
            self.waits[wait.0].instances.iter().flat_map(|it| &self.node(it.node).next);
        first_nodes
            .flat_map(|&id| match &self.node(id).op {
                Op::Claim(claims) => claims.as_slice(),
                _ => &[],
            })
            .map(|claim| claim.field)
    }

    /// The nodes reachable from `starts` in reverse postorder, not going on from a node that `ends`.
    pub fn reachable(&self, starts: &[NodeId], ends: impl Fn(&Op) -> bool) -> Vec<NodeId> {
        let mut seen = std::collections::BTreeSet::new();
        let mut order = Vec::new();
        for &start in starts.iter().rev() {
            let mut stack = Vec::from_iter(seen.insert(start).then_some((start, 0)));
            while let Some((id, visited)) = stack.pop() {
                let node = self.node(id);
                match node.next.iter().rev().nth(visited).filter(|_| !ends(&node.op)) {
                    Some(&next) => {
                        stack.push((id, visited + 1));
                        stack.extend(seen.insert(next).then_some((next, 0)));
                    }
                    None => order.push(id),
                }
            }
        }
        order.reverse();
        order
    }
}
