//! `waituntil!`.

use quote::ToTokens;

use super::frame::LocalState;
use super::value::Value;
use super::{Lowering, Point};
use crate::access::portable;
use crate::ir::{Claim, Expr, NodeId, Op, Type, WaitId, WaitInstance, WaitKind};
use crate::standard::macros::Wait;
use crate::tokens::{self, text};

impl Lowering<'_> {
    pub fn wait(&mut self, wait: &Wait) -> Value {
        let Some(id) = wait.id else { return Value::Unknown };
        wait.limit.iter().for_each(|(_, limit)| _ = self.value(limit));
        let folded = self.graph.folded;
        let WaitInstance { node, expired, out_of_turn, .. } = self.reach(id, wait);

        let read = self.monitor.with_callees(self.monitor.scan(&wait.guard)).effects.into_keys();
        self.graph.push(Op::Claim(read.map(|field| Claim { field, mutable: false }).collect()));
        let outer = std::mem::replace(&mut self.in_guard, true);
        let mut failure = None;
        let ends = self.function_like(|this| {
            failure = this.condition(&wait.guard);
            Value::bool(Expr::Bool(true))
        });
        self.in_guard = outer;
        let (site, ops) =
            (&mut self.waits[id.0], || self.graph.nodes[node.0..].iter().map(|it| &it.op));
        // Unseen code may use a local through a format string, or ask which thread it is on.
        site.depends_on_locals |= ops().any(|op| *op == Op::Foreign);
        site.is_opaque |= ops().any(Op::is_unseen);
        // A macro in the guard may have returned from it, with either answer.
        let holds = self.merge(ends);
        let holds = self.typed(&holds, Type::Bool);
        let failure = [failure, self.graph.fork(holds)];
        self.graph.push(Op::Guard(true));
        let mut arrivals = Vec::new();
        if let Some(out_of_turn) = out_of_turn {
            let in_turn = self.graph.fork(Some(Expr::Var(out_of_turn)));
            arrivals.extend(self.depart(Value::bool(Expr::Bool(false))));
            self.graph.at = in_turn;
        }
        arrivals.extend(self.depart(Value::bool(Expr::Bool(true))));

        self.graph.meet(failure);
        self.graph.push(Op::Guard(false));
        let blocked = self.graph.fork(Some(expired.map_or(Expr::Bool(false), Expr::Var)));
        arrivals.extend(self.depart(Value::bool(Expr::Bool(false))));
        self.graph.at = blocked;
        self.graph.end(Op::Blocked);

        let outcome = self.merge(arrivals);
        self.graph.folded = folded;
        self.resume_at(Point::Wait(id));
        if expired.is_some() { outcome } else { Value::Standard }
    }

    /// Lowers an `on_cancel` aside, as a region of its own.
    fn cancellation(&mut self, wait: &Wait) -> Option<NodeId> {
        let (id, undo) = wait.cancel_id().zip(wait.on_cancel.as_ref())?;
        let (here, statement) = (self.graph.at.take(), self.graph.statement);
        self.describe(text::outline(undo));
        let node = self.step(id, WaitKind::Cancels);
        self.borrow_at(Point::Wait(id));
        let ends = self.function_like(|this| {
            let value = this.value(undo);
            this.may_drop(&value);
            Value::Standard
        });
        self.merge(ends);
        self.graph.end(Op::Return);
        (self.graph.at, self.graph.statement) = (here, statement);
        Some(node)
    }

    /// Whether a suspended task can show signallers each local that the guard names.
    fn can_show_locals(&self, guard: &syn::Expr) -> bool {
        let method = self.monitor.method(self.frame().method);
        tokens::idents(guard.to_token_stream()).into_iter().filter(|it| self.is_local(it)).all(
            |name| {
                let is_unique =
                    self.frame().names.bound.iter().filter(|it| **it == name).count() == 1;
                match portable::showing(method, guard, &name) {
                    Some(_) => is_unique,
                    None => matches!(
                        self.local(&name.into()),
                        Some(LocalState::Var { .. } | LocalState::Volatile(_))
                    ),
                }
            },
        )
    }

    /// Ends the region, and notes what is known of the wait from its source.
    fn reach(&mut self, id: WaitId, wait: &Wait) -> WaitInstance {
        let mentions_local =
            tokens::idents(wait.guard.to_token_stream()).iter().any(|it| self.is_local(it));
        let is_async = self.monitor.method(self.frame().method).is_async();
        let on_cancel = self.cancellation(wait);
        let is_portable = mentions_local
            && (!is_async || self.can_show_locals(&wait.guard))
            && portable::is_portable(self.monitor, &wait.guard, &|it| self.is_local(it));
        let depends_on_locals = mentions_local || self.frame().names.are_private();
        let inputs = self.visible_vars();
        let expired = wait.limit.is_some().then(|| self.graph.var(Type::Bool));
        let out_of_turn = expired.and(wait.fair.as_ref()).map(|_| self.graph.var(Type::Bool));
        let line = wait
            .fair
            .as_ref()
            .map(|name| self.line(name.as_ref().map_or_else(|| id.0.to_string(), text::name)));
        // Even in dead code, a wait begins a region that needs a plan.
        self.graph.at = self.graph.at.or_else(|| Some(self.graph.detached(Op::Choice)));
        let instance = WaitInstance {
            node: self.graph.push(Op::Wait(id)),
            inputs,
            expired,
            out_of_turn,
            on_cancel,
        };
        let site = &mut self.waits[id.0];
        let is_first = site.instances.is_empty();
        site.guard = self.monitor.as_written(text::of(&wait.guard));
        site.depends_on_locals = depends_on_locals || site.depends_on_locals && !is_first;
        site.is_portable = is_portable && (site.is_portable || is_first);
        (site.line, site.is_async) = (line, is_async);
        site.instances.push(instance.clone());
        instance
    }

    fn line(&mut self, name: String) -> usize {
        self.lines.iter().position(|it| *it == name).unwrap_or_else(|| {
            self.lines.push(name);
            self.lines.len() - 1
        })
    }
}
