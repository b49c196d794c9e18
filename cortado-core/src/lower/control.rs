//! Blocks, branches, loops and jumps.

use std::rc::Rc;

use syn::{BinOp, Block, Stmt, UnOp};

use super::Lowering;
use super::names::{Local, Names};
use super::value::{Arrivals, Value};
use crate::ir::{BinaryOp, Comparison, Expr, NodeId, Op, Overflow, Type};
use crate::syntax::uses::unparenthesized;
use crate::syntax::{MethodId, text};

/// One activation of a method.
pub struct Frame {
    pub method: MethodId,
    pub names: Rc<Names>,
    pub locals: Vec<Local>,
    pub targets: Targets,
    pub is_unsafe: bool,
}

/// Where jumps can go. A closure and a guard each have their own.
#[derive(Default)]
pub struct Targets {
    pub returns: Arrivals,
    loops: Vec<Loop>,
}

/// A loop, or a labelled block.
struct Loop {
    label: Option<syn::Ident>,
    /// Where `continue` goes; a block has no such place.
    head: Option<NodeId>,
    breaks: Arrivals,
}

impl Lowering<'_> {
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("code is lowered within a method")
    }

    pub fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is lowered within a method")
    }

    pub fn describe(&mut self, text: String) {
        self.graph.describe(&self.monitor.method(self.frame().method).name(), text);
    }

    pub fn scoped<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.frame().locals.len();
        let result = run(self);
        self.frame_mut().locals.truncate(outer);
        result
    }

    /// Lowers code that `return` leaves, and that no other jump can.
    pub fn function_like(&mut self, run: impl FnOnce(&mut Self) -> Value) -> Arrivals {
        let outer = std::mem::take(&mut self.frame_mut().targets);
        let value = self.scoped(run);
        self.leave(value);
        std::mem::replace(&mut self.frame_mut().targets, outer).returns
    }

    fn leave(&mut self, value: Value) {
        let arrival = self.depart(value);
        self.frame_mut().targets.returns.extend(arrival);
    }

    /// Lowers `expr` to a settled value.
    pub fn value(&mut self, expr: &syn::Expr) -> Value {
        self.depth += 1;
        let value = self.unsettled(expr);
        self.depth -= 1;
        self.settle(value)
    }

    pub fn block(&mut self, block: &Block) -> Value {
        let outer = self.graph.statement;
        let value = self.scoped(|this| {
            let mut value = Value::Standard;
            for statement in &block.stmts {
                this.describe(this.monitor.as_written(text::outline(statement)));
                value = this.statement(statement);
            }
            value
        });
        self.graph.statement = outer;
        value
    }

    fn statement(&mut self, statement: &Stmt) -> Value {
        match statement {
            Stmt::Expr(expr, None) => return self.value(expr),
            Stmt::Expr(expr, Some(_)) => _ = self.value(expr),
            Stmt::Macro(call) => return self.macro_call(&call.mac),
            Stmt::Local(local) => self.declaration(local),
            Stmt::Item(_) => {}
        }
        Value::Standard
    }

    fn declaration(&mut self, local: &syn::Local) {
        let Some(init) = &local.init else {
            return self.bind_unknown(&local.pat);
        };
        let value = self.value(&init.expr);
        let outer = self.frame().locals.len();
        let mismatch = self.pattern(&local.pat, value, init.diverge.is_some());
        if let Some((_, otherwise)) = &init.diverge {
            let bound = self.frame_mut().locals.split_off(outer);
            let matched = std::mem::replace(&mut self.graph.at, mismatch);
            self.value(otherwise);
            // rustc demands that it diverges, so a call that seems to return does not.
            self.graph.end(Op::Panic { explicit: false });
            self.graph.at = matched;
            self.frame_mut().locals.extend(bound);
        }
    }

    /// Goes on where `expr` is true, and returns the place where it is false.
    pub fn condition(&mut self, expr: &syn::Expr) -> Option<NodeId> {
        match unparenthesized(expr) {
            syn::Expr::Binary(binary) if matches!(binary.op, BinOp::And(_)) => {
                let failures = [self.condition(&binary.left), self.condition(&binary.right)];
                self.meet_aside(failures)
            }
            syn::Expr::Binary(binary) if matches!(binary.op, BinOp::Or(_)) => {
                let failure = self.condition(&binary.left);
                let early = std::mem::replace(&mut self.graph.at, failure);
                let failure = self.condition(&binary.right);
                self.graph.meet([early, self.graph.at]);
                failure
            }
            syn::Expr::Unary(unary)
                if matches!(unary.op, UnOp::Not(_))
                    && matches!(unparenthesized(&unary.expr), syn::Expr::Binary(it) if matches!(it.op, BinOp::And(_) | BinOp::Or(_))) =>
            {
                let failure = self.condition(&unary.expr);
                std::mem::replace(&mut self.graph.at, failure)
            }
            syn::Expr::Let(test) => {
                let value = self.value(&test.expr);
                self.pattern(&test.pat, value, true)
            }
            other => {
                let value = self.value(other);
                let condition = self.typed(&value, Type::Bool);
                self.graph.fork(condition)
            }
        }
    }

    /// Where `places` meet, without going there.
    pub fn meet_aside(
        &mut self,
        places: impl IntoIterator<Item = Option<NodeId>>,
    ) -> Option<NodeId> {
        let here = self.graph.at;
        self.graph.meet(places);
        std::mem::replace(&mut self.graph.at, here)
    }

    /// Lowers the expressions that are not operators, names or uses of a field.
    pub fn compound_expr(&mut self, expr: &syn::Expr) -> Value {
        match expr {
            syn::Expr::Assign(assign) => {
                let operand = self.value(&assign.right);
                self.assign_local(&assign.left, None, operand)
            }
            syn::Expr::Binary(_) | syn::Expr::Let(_) => self.truth(expr),
            syn::Expr::Block(it) if it.label.is_none() => self.block(&it.block),
            syn::Expr::Block(it) => self.breakable(it.label.as_ref(), None, |this| {
                let value = this.block(&it.block);
                this.depart(value)
            }),
            syn::Expr::Unsafe(it) => {
                let outer = std::mem::replace(&mut self.frame_mut().is_unsafe, true);
                let value = self.block(&it.block);
                self.frame_mut().is_unsafe = outer;
                value
            }
            syn::Expr::If(it) => self.branch(it),
            syn::Expr::Match(it) => self.choice(it),
            syn::Expr::Loop(it) => self.repeat(it.label.as_ref(), &it.body, |_| None),
            syn::Expr::While(it) => {
                self.repeat(it.label.as_ref(), &it.body, |this| this.condition(&it.cond))
            }
            syn::Expr::ForLoop(it) => self.each(it),
            syn::Expr::Break(it) => {
                let value = it.expr.as_ref().map_or(Value::Standard, |value| self.value(value));
                self.jump(it.label.as_ref(), Some(value))
            }
            syn::Expr::Continue(it) => self.jump(it.label.as_ref(), None),
            syn::Expr::Return(it) => {
                let value = it.expr.as_ref().map_or(Value::Standard, |value| self.value(value));
                self.leave(value);
                Value::Unknown
            }
            syn::Expr::Try(it) => self.attempt(&it.expr),
            syn::Expr::Macro(it) => self.macro_call(&it.mac),
            _ => self.data_expr(expr),
        }
    }

    fn truth(&mut self, expr: &syn::Expr) -> Value {
        let failure = self.condition(expr);
        let mut arrivals = Vec::from_iter(self.depart(Value::bool(Expr::Bool(true))));
        arrivals.extend(failure.map(|at| (at, Value::bool(Expr::Bool(false)))));
        self.merge(arrivals)
    }

    fn branch(&mut self, branch: &syn::ExprIf) -> Value {
        let (failure, value) =
            self.scoped(|this| (this.condition(&branch.cond), this.block(&branch.then_branch)));
        let mut arrivals = Vec::from_iter(self.depart(value));
        self.graph.at = failure;
        let value =
            branch.else_branch.as_ref().map_or(Value::Standard, |(_, other)| self.value(other));
        arrivals.extend(self.depart(value));
        self.merge(arrivals)
    }

    fn choice(&mut self, choice: &syn::ExprMatch) -> Value {
        let has_guards = choice.arms.iter().any(|arm| matches!(arm.pat, syn::Pat::Guard(_)));
        // With one literal and a wildcard, it is a comparison.
        let is_test = matches!(&choice.arms[..], [first, last] if matches!((&first.pat, &last.pat), (syn::Pat::Lit(_), syn::Pat::Wild(_))));
        let scrutinee = match has_guards {
            true => self.borrowed(&choice.expr),
            false if is_test && self.is_pure(&choice.expr) => self.pure(&choice.expr),
            false => self.value(&choice.expr),
        };
        let mut arrivals = Vec::new();
        for (index, arm) in choice.arms.iter().enumerate() {
            // rustc has checked that the last arm takes whatever is left.
            let may_fail = index + 1 < choice.arms.len();
            let (failure, value) = self.scoped(|this| {
                (this.pattern(&arm.pat, scrutinee.clone(), may_fail), this.value(&arm.body))
            });
            arrivals.extend(self.depart(value));
            self.graph.at = failure;
        }
        self.graph.end(Op::Panic { explicit: false });
        self.merge(arrivals)
    }

    fn attempt(&mut self, operand: &syn::Expr) -> Value {
        let (condition, value, early) = match self.value(operand) {
            Value::Option { some, payload, by_name: false } => {
                (Some(some), *payload, Value::option(Expr::Bool(false), Value::Unknown))
            }
            _ => (None, Value::Unknown, Value::Unknown),
        };
        let failure = self.graph.fork(condition);
        let success = std::mem::replace(&mut self.graph.at, failure);
        self.leave(early);
        self.graph.at = success;
        value
    }

    fn breakable(
        &mut self,
        label: Option<&syn::Label>,
        head: Option<NodeId>,
        run: impl FnOnce(&mut Self) -> Option<(NodeId, Value)>,
    ) -> Value {
        let label = label.map(|label| label.name.ident.clone());
        self.frame_mut().targets.loops.push(Loop { label, head, breaks: Vec::new() });
        let end = run(self);
        let mut arrivals =
            self.frame_mut().targets.loops.pop().map(|it| it.breaks).unwrap_or_default();
        arrivals.extend(end);
        self.merge(arrivals)
    }

    /// A loop whose `test` returns the place where it ends.
    fn repeat(
        &mut self,
        label: Option<&syn::Label>,
        body: &Block,
        test: impl FnOnce(&mut Self) -> Option<NodeId>,
    ) -> Value {
        let head = self.graph.push(Op::Choice);
        self.graph.push(Op::Choice);
        self.breakable(label, Some(head), |this| {
            let done = this.scoped(|this| (test(this), this.block(body)).0);
            this.graph.goto(head);
            done.map(|at| (at, Value::Standard))
        })
    }

    fn each(&mut self, each: &syn::ExprForLoop) -> Value {
        let source = self.value(&each.expr);
        let Value::Range(start, end, int) = source else {
            return self.repeat(each.label.as_ref(), &each.body, |this| {
                this.graph.push(if source.is_standard() { Op::MayPanic } else { Op::Foreign });
                let done = this.graph.fork(None);
                this.bind_unknown(&each.pat);
                done
            });
        };
        let ty = Type::Int(int);
        let counter = self.graph.var(ty);
        self.graph.push(Op::Assign(counter, start));
        self.repeat(each.label.as_ref(), &each.body, |this| {
            let more = this
                .graph
                .assign(Type::Bool, Expr::compare(Comparison::Less, Expr::Var(counter), end));
            let done = this.graph.fork(Some(more));
            let item = this.graph.assign(ty, Expr::Var(counter));
            let next = Expr::binary(
                BinaryOp::Add(Overflow::Wrapping),
                int,
                item.clone(),
                Expr::Int(1, int),
            );
            this.graph.push(Op::Assign(counter, next));
            this.pattern(&each.pat, Value::Scalar(item, ty), false);
            done
        })
    }

    /// `break` with a value, or `continue` with none. Hygiene can give two loops labels of one
    /// spelling, so a labelled jump may go to any of them.
    fn jump(&mut self, label: Option<&syn::Lifetime>, value: Option<Value>) -> Value {
        let loops = self.frame().targets.loops.iter().enumerate().rev();
        let mut targets: Vec<usize> = loops
            .filter(|(_, it)| {
                label.map_or(it.head.is_some(), |label| it.label.as_ref() == Some(&label.ident))
            })
            .map(|(index, _)| index)
            .collect();
        targets.truncate(if label.is_some() { usize::MAX } else { 1 });
        while let Some(target) = targets.pop() {
            let otherwise = if targets.is_empty() { None } else { self.graph.fork(None) };
            self.jump_to(target, value.clone());
            self.graph.at = otherwise;
        }
        // Without a target the program does not compile.
        self.graph.end(Op::Panic { explicit: false });
        Value::Unknown
    }

    fn jump_to(&mut self, target: usize, value: Option<Value>) {
        match (value, self.frame().targets.loops[target].head) {
            (None, Some(head)) => self.graph.goto(head),
            (value, _) => {
                let arrival = self.depart(value.unwrap_or(Value::Unknown));
                self.frame_mut().targets.loops[target].breaks.extend(arrival);
            }
        }
    }

    /// Lets control leave here by any jump that a macro could contain, or go on.
    pub fn any_jump(&mut self) {
        let mut onward = self.graph.fork(None);
        self.leave(Value::Unknown);
        for target in 0..self.frame().targets.loops.len() {
            for value in [None, Some(Value::Unknown)] {
                self.graph.at = onward;
                onward = self.graph.fork(None);
                self.jump_to(target, value);
            }
        }
        self.graph.at = onward;
    }
}
