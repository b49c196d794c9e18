//! `waituntil!`.

use quote::ToTokens;

use super::value::Value;
use super::{Lowering, Point};
use crate::access::portable;
use crate::ir::{Claim, Expr, Op, Type, WaitId, WaitInstance};
use crate::standard::macros::Wait;
use crate::tokens::{self, text};

impl Lowering<'_> {
    pub fn wait(&mut self, wait: &Wait) -> Value {
        let Some(id) = wait.id else { return Value::Unknown };
        wait.limit.iter().for_each(|(_, limit)| _ = self.value(limit));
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
        self.resume_at(Point::Wait(id));
        if expired.is_some() { outcome } else { Value::Standard }
    }

    /// Ends the region, and notes what is known of the wait from its source.
    fn reach(&mut self, id: WaitId, wait: &Wait) -> WaitInstance {
        let mentions_local =
            tokens::idents(wait.guard.to_token_stream()).iter().any(|it| self.is_local(it));
        let is_portable = mentions_local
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
        let instance =
            WaitInstance { node: self.graph.push(Op::Wait(id)), inputs, expired, out_of_turn };
        let site = &mut self.waits[id.0];
        let is_first = site.instances.is_empty();
        site.guard = self.monitor.as_written(text::of(&wait.guard));
        site.depends_on_locals = depends_on_locals || site.depends_on_locals && !is_first;
        site.is_portable = is_portable && (site.is_portable || is_first);
        site.line = line;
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
