//! Builds the control-flow graph, one node after another.

use crate::ir::{Expr, Node, NodeId, Op, Statement, StatementId, Type, Var, VarId};

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub vars: Vec<Var>,
    pub statements: Vec<Statement>,
    /// The statement to which new nodes belong.
    pub statement: usize,
    /// The node that the next one follows, or `None` in dead code.
    pub at: Option<NodeId>,
    /// How many branches have been left out, since their condition is a constant.
    pub folded: usize,
}

impl Graph {
    pub fn describe(&mut self, method: &str, text: String) {
        self.statement = self.statements.len();
        self.statements.push(Statement { method: method.to_owned(), text });
    }

    /// A node that nothing leads to yet.
    pub fn detached(&mut self, op: Op) -> NodeId {
        self.nodes.push(Node { op, next: Vec::new(), statement: StatementId(self.statement) });
        NodeId(self.nodes.len() - 1)
    }

    /// Goes on from a new, detached node.
    pub fn begin(&mut self) -> NodeId {
        let entry = self.detached(Op::Choice);
        self.at = Some(entry);
        entry
    }

    pub fn push(&mut self, op: Op) -> NodeId {
        let node = self.detached(op);
        if self.at.is_some() {
            self.goto(node);
            self.at = Some(node);
        }
        node
    }

    pub fn end(&mut self, op: Op) {
        self.push(op);
        self.at = None;
    }

    pub fn goto(&mut self, target: NodeId) {
        if let Some(at) = self.at.take() {
            self.nodes[at.0].next.push(target);
        }
    }

    /// Branches on `condition`, or either way if there is none. Goes on where it holds, and returns
    /// the place where it does not.
    pub fn fork(&mut self, condition: Option<Expr>) -> Option<NodeId> {
        self.folded += usize::from(matches!(condition, Some(Expr::Bool(_))));
        match condition {
            Some(Expr::Bool(true)) => return None,
            Some(Expr::Bool(false)) => return self.at.take(),
            _ => self.at?,
        };
        let fork = self.push(condition.map_or(Op::Choice, Op::Branch));
        let (yes, no) = (self.detached(Op::Choice), self.detached(Op::Choice));
        self.nodes[fork.0].next = vec![yes, no];
        self.at = Some(yes);
        Some(no)
    }

    /// Goes on from where all of `places` meet.
    pub fn meet(&mut self, places: impl IntoIterator<Item = Option<NodeId>>) {
        let places: Vec<NodeId> = places.into_iter().flatten().collect();
        self.at = places.first().copied();
        if places.len() > 1 {
            let meeting = self.begin();
            places.iter().for_each(|place| self.nodes[place.0].next.push(meeting));
        }
    }

    /// Panics unless `condition` holds.
    pub fn require(&mut self, condition: Expr) {
        let failure = self.fork(Some(condition));
        let success = std::mem::replace(&mut self.at, failure);
        self.end(Op::Panic { explicit: false });
        self.at = success;
    }

    pub fn var(&mut self, ty: Type) -> VarId {
        self.vars.push(Var { name: String::new(), ty });
        VarId(self.vars.len() - 1)
    }

    /// Evaluates `expr` here, into a temporary.
    pub fn assign(&mut self, ty: Type, expr: Expr) -> Expr {
        let var = self.var(ty);
        self.push(Op::Assign(var, expr));
        Expr::Var(var)
    }

    /// A temporary with any value.
    pub fn unknown(&mut self, ty: Type) -> Expr {
        let var = self.var(ty);
        self.push(Op::Havoc(var));
        Expr::Var(var)
    }
}
