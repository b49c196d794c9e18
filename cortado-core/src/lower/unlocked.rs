//! `unlocked!`.

use super::frame::{Loop, Targets};
use super::value::{Arrivals, Value};
use super::{Lowering, Point};
use crate::ir::{NodeId, Op, WaitId, WaitInstance, WaitKind};
use crate::standard::macros::Unlocked;

impl Lowering<'_> {
    pub fn unlocked(&mut self, unlocked: &Unlocked) -> Value {
        let Some([out, back]) = unlocked.ids() else { return Value::Unknown };
        self.step(out, WaitKind::StepsOut);
        self.graph.push(Op::Foreign);
        // Each jump out of it is caught here, to begin the next region on its way.
        let shadows = self
            .frame()
            .targets
            .loops
            .iter()
            .map(|it| (it.label.clone(), it.head.is_some()))
            .collect::<Vec<_>>();
        let loops = shadows.into_iter().map(|(label, has_head)| Loop {
            label,
            head: has_head.then(|| self.graph.detached(Op::Choice)),
            breaks: Vec::new(),
        });
        let inner = Targets { returns: Vec::new(), loops: loops.collect() };
        let outer = std::mem::replace(&mut self.frame_mut().targets, inner);
        self.calls.is_unlocked = true;
        let value = self.scoped(|this| this.value(&unlocked.body));
        self.calls.is_unlocked = false;
        let (end, inner) = (self.graph.at, std::mem::replace(&mut self.frame_mut().targets, outer));

        self.step_in_from(inner.returns, back, Self::leave);
        for (target, Loop { head, breaks, .. }) in inner.loops.into_iter().enumerate() {
            self.step_in_from(breaks, back, |this, value| this.jump_to(target, Some(value)));
            let is_reached = |head: &_| self.graph.nodes.iter().any(|it| it.next.contains(head));
            let continues = head.filter(is_reached).map(|head| (head, Value::Standard));
            self.step_in_from(Vec::from_iter(continues), back, |this, _| {
                this.jump_to(target, None)
            });
        }
        self.graph.at = end;
        self.step(back, WaitKind::StepsIn);
        self.resume_at(Point::Wait(back));
        value
    }

    fn step_in_from(
        &mut self,
        arrivals: Arrivals,
        id: WaitId,
        jump: impl FnOnce(&mut Self, Value),
    ) {
        if !arrivals.is_empty() {
            let value = self.merge(arrivals);
            self.step(id, WaitKind::StepsIn);
            self.resume_at(Point::Wait(id));
            jump(self, value);
        }
    }

    /// A wait whose guard is `true`.
    pub fn step(&mut self, id: WaitId, kind: WaitKind) -> NodeId {
        let inputs = if kind == WaitKind::Cancels { self.visible_vars() } else { Vec::new() };
        self.graph.at = self.graph.at.or_else(|| Some(self.graph.detached(Op::Choice)));
        let node = self.graph.push(Op::Wait(id));
        let site = &mut self.waits[id.0];
        (site.guard, site.depends_on_locals, site.kind) = ("unlocked!".to_owned(), false, kind);
        site.instances.push(WaitInstance {
            node,
            inputs,
            expired: None,
            out_of_turn: None,
            on_cancel: None,
        });
        self.graph.push(Op::Claim(Vec::new()));
        self.graph.push(Op::Guard(true));
        node
    }
}
