//! A monitor may ask a buffer's length while it holds a slot mutably, which a plain struct may not.

use syn::Expr;
use syn::visit::{self, Visit};

use super::How;
use crate::ir::FieldId;
use crate::syntax::{Effect, Monitor};

/// Whether a method that asks the buffer's length also takes `&mut` of a slot or calls a method that may, and nothing writes
/// the buffer as a whole.
pub fn is_measured_while_held(monitor: &Monitor, buffer: FieldId) -> bool {
    let uses = monitor.methods.iter().map(|method| {
        let mut uses = Uses { monitor, buffer, holds_slot: false, writes_whole: false };
        uses.visit_block(&method.item.block);
        (uses.holds_slot && method.usage.lengths.contains(&buffer), uses.writes_whole)
    });
    monitor.field(buffer).is_buffer
        && uses.clone().any(|(is_measured, _)| is_measured)
        && !uses.clone().any(|(_, writes_whole)| writes_whole)
}

struct Uses<'m> {
    monitor: &'m Monitor,
    buffer: FieldId,
    holds_slot: bool,
    writes_whole: bool,
}

impl Visit<'_> for Uses<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(it) = self.monitor.use_of(expr)
            && it.place.field == self.buffer
            && self.monitor.effect(&it) > Effect::Lend
        {
            self.writes_whole |= it.place.path.is_empty();
            self.holds_slot |= matches!(it.how, How::Borrow { .. } | How::Method(_));
        }
        visit::visit_expr(self, expr);
    }
}
