//! Blocks, statements and branches.

use quote::ToTokens;
use syn::{BinOp, Block, Stmt, UnOp};

use super::Lowering;
use super::value::Value;
use crate::access::unparenthesized;
use crate::ir::{Expr, NodeId, Op, Type};
use crate::tokens::text;

impl Lowering<'_> {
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
                this.describe_as_written(statement);
                this.cut_before(statement);
                value = this.statement(statement);
            }
            value
        });
        self.graph.statement = outer;
        value
    }

    fn describe_as_written(&mut self, syntax: impl ToTokens) {
        let text = self.monitor.as_written(text::outline(syntax));
        if !text.is_empty() {
            self.describe(text);
        }
    }

    fn statement(&mut self, statement: &Stmt) -> Value {
        match statement {
            Stmt::Expr(expr, None) => return self.value(expr),
            Stmt::Expr(expr, Some(_)) => {
                let value = self.value(expr);
                self.may_drop(&value);
            }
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
        self.may_drop(&value);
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
                    && matches!(unparenthesized(&unary.expr), syn::Expr::Binary(it)
                        if matches!(it.op, BinOp::And(_) | BinOp::Or(_))) =>
            {
                let failure = self.condition(&unary.expr);
                std::mem::replace(&mut self.graph.at, failure)
            }
            syn::Expr::Let(test) => {
                let value = self.value(&test.expr);
                self.may_drop_parts(&value, [&*test.pat]);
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
            syn::Expr::Loop(it) => {
                self.repeat(it.label.as_ref(), |_| None, |this| this.block(&it.body))
            }
            syn::Expr::While(it) => self.repeat(
                it.label.as_ref(),
                |this| this.condition(&it.cond),
                |this| this.block(&it.body),
            ),
            syn::Expr::ForLoop(it) => {
                self.each(it.label.as_ref(), &it.pat, &it.expr, |this| this.block(&it.body))
            }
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
        let is_test = matches!(&choice.arms[..], [first, last]
            if matches!((&first.pat, &last.pat), (syn::Pat::Lit(_), syn::Pat::Wild(_))));
        let scrutinee = match has_guards {
            true => self.borrowed(&choice.expr),
            false if is_test && self.is_pure(&choice.expr) => self.pure(&choice.expr),
            false => self.value(&choice.expr),
        };
        self.may_drop_parts(&scrutinee, choice.arms.iter().map(|arm| &arm.pat));
        let (mut arrivals, whole) = (Vec::new(), self.graph.statement);
        for (index, arm) in choice.arms.iter().enumerate() {
            // rustc has checked that the last arm takes whatever is left.
            let may_fail = index + 1 < choice.arms.len();
            let (failure, value) = self.scoped(|this| {
                let failure = this.pattern(&arm.pat, scrutinee.clone(), may_fail);
                this.describe_as_written(arm);
                this.cut_before(&*arm.body);
                (failure, this.value(&arm.body))
            });
            self.graph.statement = whole;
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
            operand => (None, Value::holding(&[operand], Value::Unknown), Value::Unknown),
        };
        let failure = self.graph.fork(condition);
        let success = std::mem::replace(&mut self.graph.at, failure);
        self.leave(early);
        self.graph.at = success;
        value
    }
}
