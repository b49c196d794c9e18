//! Macro calls, `waituntil!` among them.

use quote::ToTokens;

use super::value::{Counted, Value};
use super::{Lowering, Point};
use crate::ir::{Claim, Expr, Op, Type, WaitInstance};
use crate::standard::macros::{Argument, Known, Macro, Wait};
use crate::tokens::{self, text};

impl Lowering<'_> {
    pub fn macro_call(&mut self, call: &syn::Macro) -> Value {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => self.wait(&wait),
            Macro::Wait(Err(_)) => Value::Unknown,
            Macro::Known(known, arguments) => self.known_macro(known, &arguments, call),
            Macro::Unknown(_) => self.unknown_macro(call),
        }
    }

    fn wait(&mut self, wait: &Wait) -> Value {
        let Some(id) = wait.id else { return Value::Unknown };
        wait.limit.iter().for_each(|(_, limit)| _ = self.value(limit));
        let mentions_local =
            tokens::idents(wait.guard.to_token_stream()).iter().any(|it| self.is_local(it));
        let inputs = self.visible_vars();
        let expired = wait.limit.is_some().then(|| self.graph.var(Type::Bool));
        // Even in dead code, a wait begins a region that needs a plan.
        self.graph.at = self.graph.at.or_else(|| Some(self.graph.detached(Op::Choice)));
        let node = self.graph.push(Op::Wait(id));
        let depends_on_locals = mentions_local || self.frame().names.are_private();
        let site = &mut self.waits[id.0];
        site.guard = self.monitor.as_written(text::of(&wait.guard));
        site.depends_on_locals =
            depends_on_locals || site.depends_on_locals && !site.instances.is_empty();
        site.instances.push(WaitInstance { node, inputs, expired });

        let read = self.monitor.with_callees(self.monitor.scan(&wait.guard)).effects.into_keys();
        self.graph.push(Op::Claim(read.map(|field| Claim { field, mutable: false }).collect()));
        let outer = std::mem::replace(&mut self.in_guard, true);
        let mut failure = None;
        let ends = self.function_like(|this| {
            failure = this.condition(&wait.guard);
            Value::bool(Expr::Bool(true))
        });
        self.in_guard = outer;
        // Unseen code may use a local through a format string, or ask which thread it is on.
        self.waits[id.0].depends_on_locals |=
            self.graph.nodes[node.0..].iter().any(|it| it.op == Op::Foreign);
        // A macro in the guard may have returned from it, with either answer.
        let holds = self.merge(ends);
        let holds = self.typed(&holds, Type::Bool);
        let failure = [failure, self.graph.fork(holds)];
        self.graph.push(Op::Guard(true));
        let mut arrivals = Vec::from_iter(self.depart(Value::bool(Expr::Bool(true))));

        self.graph.meet(failure);
        self.graph.push(Op::Guard(false));
        let blocked = self.graph.fork(Some(expired.map_or(Expr::Bool(false), Expr::Var)));
        arrivals.extend(self.depart(Value::bool(Expr::Bool(false))));
        self.graph.at = blocked;
        self.graph.end(Op::Blocked);

        let outcome = self.merge(arrivals);
        self.resume_at(Point::Wait(id));
        if expired.is_some() { outcome } else { Value::Standard }
    }

    fn known_macro(&mut self, known: Known, arguments: &[Argument], call: &syn::Macro) -> Value {
        let evaluate = |this: &mut Self, arguments: &[Argument]| {
            arguments.iter().map(|argument| this.borrowed(&argument.value)).collect::<Vec<_>>()
        };
        let (failure, message) = match (known, arguments) {
            (Known::Assert, [test, message @ ..]) => (self.condition(&test.value), message),
            (Known::AssertEqual(equal), [left, right, message @ ..]) => {
                let (left, right) = (self.borrowed(&left.value), self.borrowed(&right.value));
                let op = if equal { syn::parse_quote!(==) } else { syn::parse_quote!(!=) };
                let holds = self.operate(op, left, right);
                let holds = self.settle(holds);
                let holds = self.typed(&holds, Type::Bool);
                (self.graph.fork(holds), message)
            }
            (Known::Panic, message) => (self.graph.at.take(), message),
            (Known::Vec, _) => {
                let repeats = arguments
                    .first()
                    .and_then(|it| it.after.as_ref())
                    .is_some_and(|it| tokens::is_punct(it, ';'));
                let mut values: Vec<Value> =
                    arguments.iter().map(|it| self.value(&it.value)).collect();
                self.graph.push(Op::MayPanic);
                let count = values
                    .pop()
                    .filter(|_| repeats)
                    .unwrap_or(Value::Literal(arguments.len() as i128));
                return Value::Counted(self.coerce(&count, Type::USIZE), Counted::Vec);
            }
            (Known::Format | Known::Output, _) => {
                // Its name may be a macro of the user's, though that cannot write to these arguments.
                self.deferred(|this| _ = evaluate(this, arguments));
                return self.unknown_macro(call);
            }
            _ => {
                // The message, if any, is evaluated only on the way to a panic.
                let mut skipped = Vec::new();
                for argument in arguments {
                    skipped.push(self.graph.fork(None));
                    self.borrowed(&argument.value);
                }
                self.graph.meet(skipped.into_iter().chain([self.graph.at]));
                self.graph.push(Op::MayPanic);
                return Value::Standard;
            }
        };
        let success = std::mem::replace(&mut self.graph.at, failure);
        evaluate(self, message);
        self.graph.end(Op::Panic { explicit: true });
        self.graph.at = success;
        Value::Standard
    }

    fn unknown_macro(&mut self, call: &syn::Macro) -> Value {
        let usage =
            self.monitor.with_callees(self.monitor.scan_expansion(self.frame().method, call));
        // It is handed whatever its callees are, and must not get an atomic's handle.
        self.not_atomic.extend(usage.effects.keys());
        self.summary(&usage);
        self.any_jump();
        Value::Owned
    }
}
