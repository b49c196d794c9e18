//! Loops, labelled blocks, and the jumps out of them.

use super::Lowering;
use super::frame::Loop;
use super::value::Value;
use crate::access::unparenthesized;
use crate::ir::{BinaryOp, Comparison, Expr, NodeId, Op, Overflow, Type};

impl Lowering<'_> {
    pub fn breakable(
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
    pub fn repeat(
        &mut self,
        label: Option<&syn::Label>,
        test: impl FnOnce(&mut Self) -> Option<NodeId>,
        body: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let head = self.graph.push(Op::Choice);
        self.graph.push(Op::Choice);
        self.breakable(label, Some(head), |this| {
            let done = this.scoped(|this| (test(this), body(this)).0);
            this.graph.goto(head);
            done.map(|at| (at, Value::Standard))
        })
    }

    pub fn each(
        &mut self,
        label: Option<&syn::Label>,
        pattern: &syn::Pat,
        items: &syn::Expr,
        body: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let source = self.value(items);
        let Value::Range(start, end, int) = source else {
            let lends = source.is_standard()
                && matches!(unparenthesized(items), syn::Expr::Reference(_))
                && matches!(pattern, syn::Pat::Ident(_));
            let next = |this: &mut Self| {
                this.graph.push(if source.is_standard() { Op::MayPanic } else { Op::Foreign });
                let done = this.graph.fork(None);
                match lends {
                    true => _ = this.pattern(pattern, Value::Reference, false),
                    false => this.bind_unknown(pattern),
                }
                done
            };
            return self.repeat(label, next, body);
        };
        let ty = Type::Int(int);
        let counter = self.graph.var(ty);
        self.graph.push(Op::Assign(counter, start));
        let next = |this: &mut Self| {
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
            this.pattern(pattern, Value::Scalar(item, ty), false);
            done
        };
        self.repeat(label, next, body)
    }

    /// `break` with a value, or `continue` with none. Hygiene can give two loops labels of one
    /// spelling, so a labelled jump may go to any of them.
    pub fn jump(&mut self, label: Option<&syn::Lifetime>, value: Option<Value>) -> Value {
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

    pub fn jump_to(&mut self, target: usize, value: Option<Value>) {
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
