//! Operations, the methods that they call, and code that runs at an unknown time.

use std::collections::BTreeMap;
use std::rc::Rc;

use syn::{ExprMethodCall, ReturnType};

use super::frame::{Frame, Targets};
use super::names::Names;
use super::value::Value;
use super::{Lowering, Point};
use crate::access::unparenthesized;
use crate::ir::{self, Access, Expr, FieldId, NodeId, Op};
use crate::standard::types;
use crate::syntax::Summary;
use crate::syntax::{MethodId, Monitor, Receiver, attributes};

/// A call is inlined only within all of these limits.
const MAX_NODES: usize = 40_000;
const MAX_FRAMES: usize = 12;
const MAX_DEPTH: usize = 64;

pub struct Calls {
    names: Vec<Rc<Names>>,

    /// The entry and exit of the one copy of a method that waits and was not inlined.
    shared: BTreeMap<MethodId, (NodeId, NodeId)>,
    pending: Vec<MethodId>,
    /// Whether the code being lowered builds a monitor, and sees no shared one.
    pub is_detached_from_state: bool,
    pub is_unlocked: bool,
}

impl Calls {
    pub fn new(monitor: &Monitor) -> Self {
        Self {
            names: monitor.methods.iter().map(|method| Rc::new(Names::of(method))).collect(),

            shared: BTreeMap::new(),
            pending: Vec::new(),
            is_detached_from_state: false,
            is_unlocked: false,
        }
    }

    pub fn sees_state(&self) -> bool {
        !self.is_detached_from_state && !self.is_unlocked
    }
}

impl<'m> Lowering<'m> {
    pub fn in_frame<T>(&mut self, method: MethodId, run: impl FnOnce(&mut Self) -> T) -> T {
        let signature = &self.monitor.method(method).item.sig;
        self.frames.push(Frame {
            method,
            names: Rc::clone(&self.calls.names[method.0]),
            locals: Vec::new(),
            targets: Targets::default(),
            outlasting: 0,
            is_unsafe: matches!(signature.safety, syn::Safety::Unsafe(_)),
        });
        let result = run(self);
        self.frames.pop();
        result
    }

    /// Lowers a method here. Parameters beyond `arguments` may have any value. Returns the result,
    /// and the variables that hold the parameters.
    pub fn body(&mut self, id: MethodId, arguments: Vec<Value>) -> (Value, Vec<ir::VarId>) {
        let method = self.monitor.method(id);
        self.in_frame(id, |this| {
            let is_outermost = this.frames.len() == 1 && method.is_operation;
            let mut arguments = arguments.into_iter();
            for input in method.parameters() {
                let value =
                    this.ascribe(arguments.next().unwrap_or(Value::Unknown), &input.ty, false);
                if !is_outermost {
                    this.may_drop(&value);
                }
                this.pattern(&input.pat, value, false);
            }
            if is_outermost {
                this.frame_mut().outlasting = this.frame().locals.len();
            }
            let parameters = this.visible_vars();
            if method.usage.may_wait() {
                this.borrow_at(Point::Entry(id));
            }
            let mut returns = this.function_like(|this| this.block(&method.item.block));
            if let ReturnType::Type(_, ty) = &method.item.sig.output {
                for (at, value) in &mut returns {
                    this.graph.at = Some(*at);
                    *value = this.ascribe(value.clone(), ty, false);
                    *at = this.graph.at.unwrap_or(*at);
                }
            }
            (this.merge(returns), parameters)
        })
    }

    pub fn operation(&mut self, id: MethodId) {
        let method = self.monitor.method(id);
        self.graph.describe(&method.name(), format!("fn {}", method.name()));
        let entry = self.graph.begin();
        if !method.usage.may_wait() {
            self.in_frame(id, |this| this.borrow_at(Point::Entry(id)));
        }
        let first = self.graph.nodes.len();
        let (_, inputs) = self.with_cuts(id, |this| this.body(id, Vec::new()));
        self.graph.end(Op::Return);
        self.leave_inputs_free(first, &inputs);
        self.operations.push(ir::Operation {
            name: method.name(),
            entry,
            inputs,
            derived: false,
            is_incidental: method.is_incidental,
        });
    }

    /// A parameter starts out with any value, so the nodes that say so can go. Generated code can
    /// then read it by its name.
    fn leave_inputs_free(&mut self, first: usize, inputs: &[ir::VarId]) {
        let mut unbound = inputs.to_vec();
        for index in first..self.graph.nodes.len() {
            if let Op::Assign(var, Expr::Var(_)) = self.graph.nodes[index].op
                && let Some(position) = unbound.iter().position(|&input| input == var)
            {
                unbound.swap_remove(position);
                self.graph.nodes[index].op = Op::Choice;
            }
        }
    }

    /// `self.callee(..)`.
    pub fn call(&mut self, callee: MethodId, call: &ExprMethodCall) -> Value {
        let arguments = call.args.iter().map(|argument| self.value(argument)).collect();
        if self.calls.is_unlocked {
            return Value::Owned;
        }
        if self.calls.is_detached_from_state {
            return Value::Unknown;
        }
        let method = self.monitor.method(callee);
        let waits = method.usage.may_wait();
        if !waits {
            self.borrows.need(&mut self.graph, method.usage.effects.keys().copied());
        }
        let mut value = Value::Unknown;
        if self.may_inline(callee) {
            value = self.inline(callee, arguments);
        } else if waits {
            self.call_shared(callee);
        } else {
            self.summary(&method.usage);
        }
        if waits {
            self.resume_at(Point::Resume(self.frame().method));
        }
        value
    }

    fn may_inline(&self, callee: MethodId) -> bool {
        self.monitor.method(callee).is_small
            && self.graph.nodes.len() < MAX_NODES
            && self.frames.len() < MAX_FRAMES
            && self.depth < MAX_DEPTH
    }

    /// The method that `expr` calls and its one expression, if it is a getter of a scalar.
    fn getter(&self, expr: &syn::Expr) -> Option<(MethodId, &'m syn::Expr)> {
        let (callee, call) = self.monitor.call_of(unparenthesized(expr))?;
        let item = &self.monitor.method(callee).item;
        let ([syn::Stmt::Expr(result, None)], ReturnType::Type(_, ty)) =
            (&item.block.stmts[..], &item.sig.output)
        else {
            return None;
        };
        let applies = item.sig.asyncness.is_none()
            && call.args.is_empty()
            && types::scalar(ty).is_some()
            && self.may_inline(callee)
            && self.calls.sees_state();
        (applies && self.is_pure(result)).then_some((callee, result))
    }

    /// Whether `expr` is arithmetic, or a call of a getter whose result is.
    pub fn is_pure(&self, expr: &syn::Expr) -> bool {
        self.monitor.is_arithmetic(expr) || self.getter(expr).is_some()
    }

    /// Lowers such an expression without settling it, so that a test of it sees only the outcome.
    pub fn pure(&mut self, expr: &syn::Expr) -> Value {
        let Some((callee, result)) = self.getter(expr) else { return self.unsettled(expr) };
        self.borrows
            .need(&mut self.graph, self.monitor.method(callee).usage.effects.keys().copied());
        self.in_frame(callee, |this| this.pure(result))
    }

    pub fn inline(&mut self, callee: MethodId, arguments: Vec<Value>) -> Value {
        self.body(callee, arguments.into_iter().map(Value::portable).collect()).0.portable()
    }

    /// The function without `self` that `Self::name` is, if it can be looked into.
    pub fn associated_function(&self, name: &str) -> Option<MethodId> {
        self.monitor.method_ids().find(|&id| {
            let method = self.monitor.method(id);
            method.receiver == Receiver::None
                && !method.is_async()
                && method.block == self.monitor.method(self.frame().method).block
                && !self.monitor.block_of(id).is_of_trait()
                && method.name() == name
                && !method.own.builds()
                && method.item.attrs.iter().all(attributes::is_forwarded)
                && self.frames.iter().all(|frame| frame.method != id)
                && self.may_inline(id)
        })
    }

    /// Jumps to the one copy of `callee`, which may return to any of its callers.
    fn call_shared(&mut self, callee: MethodId) {
        let (graph, pending) = (&mut self.graph, &mut self.calls.pending);
        let (entry, exit) = *self.calls.shared.entry(callee).or_insert_with(|| {
            pending.push(callee);
            (graph.detached(Op::Choice), graph.detached(Op::Choice))
        });
        self.graph.goto(entry);
        let resume = self.graph.begin();
        self.graph.nodes[exit.0].next.push(resume);
    }

    pub fn shared_bodies(&mut self) {
        while let Some(id) = self.calls.pending.pop() {
            let (entry, exit) = self.calls.shared[&id];
            self.graph.at = Some(entry);
            self.body(id, Vec::new());
            self.graph.goto(exit);
        }
    }

    /// Stands for code of which only `usage` is known.
    pub fn summary(&mut self, usage: &Summary) {
        let accesses = usage.effects.iter().map(|(&field, &effect)| (field, self.access(effect)));
        self.touch_all(accesses.collect());
        self.graph.push(Op::Foreign);
    }

    fn touch_all(&mut self, accesses: BTreeMap<FieldId, Access>) {
        if !self.calls.sees_state() {
            return;
        }
        self.borrows.need(&mut self.graph, accesses.keys().copied());
        for (field, access) in accesses {
            // A write at an unknown time is harmless only where the borrow checker keeps every
            // other use of the field away until then.
            if access == Access::Write {
                self.not_atomic.insert(field);
            }
            self.graph.push(Op::Touch(field, access));
        }
    }

    /// Lowers code that runs any number of times, from now until the region ends.
    pub fn deferred(&mut self, run: impl FnOnce(&mut Self)) {
        let here = self.graph.at;
        let first = self.graph.nodes.len();
        // In a constructor it is a side branch, so that a monitor built there is seen.
        let onward = if self.calls.is_detached_from_state { self.graph.fork(None) } else { here };
        if !self.calls.is_detached_from_state {
            self.graph.begin();
        }
        let ends = self.function_like(|this| {
            run(this);
            Value::Standard
        });
        self.merge(ends);
        self.graph.end(Op::Return);
        self.graph.at = onward;

        let mut accesses = BTreeMap::from_iter(
            self.borrows.needed_since(first).map(|field| (field, Access::Read)),
        );
        let mut note = |field, access: Access| {
            _ = accesses.insert(field, access.max(*accesses.get(&field).unwrap_or(&access)))
        };
        let mut effect = Op::MayPanic;
        for node in &self.graph.nodes[first..] {
            if node.op.is_unseen() && effect != Op::Foreign {
                effect = node.op.clone();
            }
            match (&node.op, node.op.written_field()) {
                (_, Some(field)) => note(field, Access::Write),
                (Op::Touch(field, access), _) => note(*field, *access),
                _ => {}
            }
        }
        self.touch_all(accesses);
        self.graph.push(effect);
    }
}
