//! The monitor as the analysis sees it: one control-flow graph over integers and booleans, with
//! helpers inlined and everything else reduced to its possible effects.

mod expr;
mod node;
mod region;

pub use expr::{BinaryOp, Comparison, Expr, IntType, Overflow, Type, Width};
pub use node::{Access, Claim, Node, Op};
pub use region::{Footprint, Region, Start, regions};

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

    pub fn may_be_atomic(&self) -> bool {
        !self.frozen && matches!(self.kind, FieldKind::Scalar { may_be_atomic: true, .. })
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
