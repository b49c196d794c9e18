//! Straight-line code that the emitter can write out from the IR alone: the effect of a region as
//! one atomic step, and the test of a guard by a signaller.

use std::collections::BTreeSet;

use crate::ir::{Expr, FieldId, NodeId, Op, Program, Region, VarId, WaitId, WaitKind};

/// Paths are written out one by one, so this bounds the size of the generated code.
const MAX_STEPS: usize = 400;

pub type Script = Vec<Action>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Let(VarId, Expr),
    Store(FieldId, Expr),
    /// Always the last action of its script.
    If(Expr, Script, Script),
    /// The value of the guard.
    Answer(bool),
}

/// What the region does to its fields, if that is a function of them and of nameable locals.
pub fn transaction(program: &Program, region: &Region) -> Option<Script> {
    // It may begin in a caller, to which a helper has returned from within `unlocked!`.
    if region.wait_kind(program) == Some(WaitKind::StepsIn) {
        return None;
    }
    let mut relevant: BTreeSet<NodeId> = region
        .ops(program)
        .filter(|(_, op)| op.written_field().is_some())
        .map(|(id, _)| id)
        .collect();
    // Only what can lead to a write matters. Going backwards reaches all of that, loops aside.
    loop {
        let known = relevant.len();
        for &id in region.nodes.iter().rev() {
            let node = program.node(id);
            if !node.op.ends_region() && node.next.iter().any(|next| relevant.contains(next)) {
                relevant.insert(id);
            }
        }
        if relevant.len() == known {
            break;
        }
    }
    if relevant.is_empty() {
        return Some(Script::new());
    }
    let inputs = region.inputs(program)?.into_iter().collect();
    let mut writer = Writer { program, relevant: Some(relevant), steps: 0 };
    writer.follow(region.entries[0], inputs).map(tidy)
}

/// The guard as a function of the fields and of the returned locals.
pub fn guard_test(program: &Program, wait: WaitId) -> Option<(Script, Vec<VarId>)> {
    let wait = &program.waits[wait.0];
    let instance =
        wait.instances.first().filter(|_| wait.instances.len() == 1 || !wait.depends_on_locals)?;
    let mut writer = Writer { program, relevant: None, steps: 0 };
    let script =
        tidy(writer.follow(
            program.node(instance.node).next[0],
            instance.inputs.iter().copied().collect(),
        )?);
    let keys =
        instance.inputs.iter().copied().filter(|&var| mentions(&script, &Expr::Var(var))).collect();
    Some((script, keys))
}

pub fn mentions(script: &[Action], wanted: &Expr) -> bool {
    script.iter().any(|action| match action {
        Action::Let(_, expr) | Action::Store(_, expr) => expr.any(|it| it == wanted),
        Action::If(expr, then, otherwise) => {
            expr.any(|it| it == wanted) || mentions(then, wanted) || mentions(otherwise, wanted)
        }
        Action::Answer(_) => false,
    })
}

struct Writer<'p> {
    program: &'p Program,
    /// The nodes to write out, or `None` for all of a guard.
    relevant: Option<BTreeSet<NodeId>>,
    steps: usize,
}

impl Writer<'_> {
    fn follow(&mut self, mut id: NodeId, mut known: BTreeSet<VarId>) -> Option<Script> {
        let mut script = Script::new();
        while self.relevant.as_ref().is_none_or(|relevant| relevant.contains(&id)) {
            self.steps += 1;
            let node = self.program.node(id);
            let is_known =
                |expr: &Expr| !expr.any(|it| matches!(it, Expr::Var(var) if !known.contains(var)));
            match &node.op {
                _ if self.steps > MAX_STEPS => return None,
                Op::Guard(value) if self.relevant.is_none() => {
                    return Some([script, vec![Action::Answer(*value)]].concat());
                }
                Op::Choice | Op::Claim(_) | Op::Guard(_) if node.next.len() == 1 => {}
                Op::Assign(var, expr) if is_known(expr) => {
                    script.push(Action::Let(*var, expr.clone()));
                    known.insert(*var);
                }
                Op::Assign(var, expr) if !expr.may_panic() => _ = known.remove(var),
                Op::Havoc(var) => _ = known.remove(var),
                Op::Store(field, expr) if is_known(expr) => {
                    script.push(Action::Store(*field, expr.clone()))
                }
                Op::Branch(expr) if is_known(expr) => {
                    let (then, otherwise) = (
                        self.follow(node.next[0], known.clone())?,
                        self.follow(node.next[1], known)?,
                    );
                    script.push(Action::If(expr.clone(), then, otherwise));
                    break;
                }
                _ => return None,
            }
            id = *node.next.first()?;
        }
        Some(script)
    }
}

/// Drops what is not used, and puts a condition that is used once in its place.
fn tidy(script: Script) -> Script {
    let mut rest = Script::new();
    for action in script.into_iter().rev() {
        let action = match action {
            Action::If(condition, then, otherwise) => {
                Action::If(condition, tidy(then), tidy(otherwise))
            }
            Action::Let(var, value) => {
                let var_expr = Expr::Var(var);
                if !value.may_panic() && !mentions(&rest, &var_expr) {
                    continue;
                }
                if let Some(Action::If(condition, then, otherwise)) = rest.first_mut()
                    && *condition == var_expr
                    && !mentions(then, &var_expr)
                    && !mentions(otherwise, &var_expr)
                {
                    *condition = value;
                    continue;
                }
                Action::Let(var, value)
            }
            other => other,
        };
        rest.insert(0, action);
    }
    rest
}
