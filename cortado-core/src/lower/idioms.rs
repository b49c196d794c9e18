//! Closures that std calls at once, in a known way, lowered as branches and loops. Taken for any
//! other closure, their writes could not be modelled. They are emitted as they are written.

use syn::{BinOp, Expr, ExprClosure, ExprMethodCall, UnOp};

use super::Lowering;
use super::value::Value;
use crate::access::unparenthesized;
use crate::ir::{self, Op};
use crate::syntax::Effect;
use crate::tokens::text;

impl Lowering<'_> {
    pub fn idiom(&mut self, call: &ExprMethodCall) -> Option<Value> {
        self.then(call).or_else(|| self.collect(call))
    }

    /// The one argument of `call`, if it is a plain closure that may write and means the same in line.
    fn writing_closure<'c>(
        &self,
        call: &'c ExprMethodCall,
        method: &str,
        inputs: usize,
    ) -> Option<&'c ExprClosure> {
        let Some(Expr::Closure(closure)) =
            call.args.first().filter(|_| call.method == method && call.args.len() == 1)
        else {
            return None;
        };
        let usage = self.monitor.scan(&closure.body);
        let may_write = !usage.calls.is_empty()
            || usage.effects.values().any(|effect| *effect == Effect::Write);
        let body = text::of(&closure.body);
        let may_jump = ["return", "?", "!"].iter().any(|token| body.contains(token));
        let is_plain = closure.capture.is_none()
            && closure.asyncness.is_none()
            && closure.inputs.len() == inputs;
        (may_write && is_plain && !may_jump).then_some(closure)
    }

    /// `(a < b).then(|| body)`.
    fn then(&mut self, call: &ExprMethodCall) -> Option<Value> {
        use BinOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
        let closure = self.writing_closure(call, "then", 0)?;
        let is_bool = match unparenthesized(&call.receiver) {
            Expr::Binary(it) => {
                matches!(it.op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_) | And(_) | Or(_))
            }
            Expr::Unary(it) => {
                matches!(it.op, UnOp::Not(_))
                    && self.monitor.is_arithmetic(&it.expr)
                    && self.monitor.use_of(&it.expr).is_some()
            }
            _ => false,
        };
        is_bool.then(|| {
            let failure = self.condition(&call.receiver);
            let some = Value::option(ir::Expr::Bool(true), self.value(&closure.body));
            let mut arrivals = Vec::from_iter(self.depart(some));
            self.graph.at = failure;
            // The closure is dropped, with whatever it has taken.
            self.graph.push(Op::MayPanic);
            arrivals.extend(self.depart(Value::option(ir::Expr::Bool(false), Value::Unknown)));
            self.merge(arrivals)
        })
    }

    /// `(a..b).map(|i| body).collect()`. What it is collected into may stop before any item.
    fn collect(&mut self, call: &ExprMethodCall) -> Option<Value> {
        let Expr::MethodCall(map) = &*call.receiver else { return None };
        let is_range =
            matches!(unparenthesized(&map.receiver), Expr::Range(it) if it.start.is_some());
        let closure =
            self.writing_closure(map, "map", 1).filter(|_| is_range && call.method == "collect")?;
        self.each(None, &closure.inputs[0], &map.receiver, |this| {
            let onward = this.graph.fork(None);
            this.jump(None, Some(Value::Standard));
            this.graph.at = onward;
            this.value(&closure.body);
            this.graph.push(Op::MayPanic);
            Value::Standard
        });
        Some(Value::Standard)
    }
}
