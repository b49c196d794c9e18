//! `VecDeque`s that are used as queues.

use super::{How, Use};
use crate::ir::{FieldId, Flow};
use crate::standard::methods;
use crate::standard::types::Shape;
use crate::syntax::{Effect, Monitor, Receiver};
use crate::tokens::text;

impl Use<'_> {
    /// If this is named like a push (`true`) or a pop at one end, the flow that it fits.
    pub fn movement(&self) -> Option<(Flow, bool)> {
        let How::Method(call) = self.how else { return None };
        let movement = match (call.method.to_string().as_str(), call.args.len()) {
            ("push_back", 1) => (Flow::BackToFront, true),
            ("pop_front", 0) => (Flow::BackToFront, false),
            ("push_front", 1) => (Flow::FrontToBack, true),
            ("pop_back", 0) => (Flow::FrontToBack, false),
            _ => return None,
        };
        self.place.path.is_empty().then_some(movement)
    }
}

impl Monitor {
    /// Whether the use needs at most one end of a queue.
    pub fn is_at_an_end(&self, it: &Use<'_>) -> bool {
        self.field(it.place.field)
            .flow
            .is_some_and(|own| it.is_length() || it.movement().is_some_and(|(flow, _)| flow == own))
    }

    /// Whether the use would show that the items are not always in one buffer, or borrows them all
    /// while an operand may use them.
    pub(super) fn needs_one_piece(&self, it: &Use<'_>, operands_use_state: bool) -> bool {
        const CAPACITY: &str =
            "capacity reserve reserve_exact try_reserve try_reserve_exact shrink_to shrink_to_fit";
        let is_changed = self.effect(it) > Effect::Lend
            && !matches!(it.how, How::Assign(_) if it.place.path.is_empty());
        matches!(it.how, How::Method(call)
            if it.place.path.is_empty() && text::is_among(CAPACITY, &call.method))
            || is_changed && operands_use_state
    }
}

/// The way in which the field's items go, if it is a `VecDeque` that is pushed to at one end and
/// popped at the other.
pub(super) fn flow(monitor: &Monitor, id: FieldId) -> Option<Flow> {
    let field = monitor.field(id);
    let shared =
        || monitor.methods.iter().filter(|it| it.receiver == Receiver::Shared).map(|it| &it.own);
    let is_dropped_in_use = monitor.methods.iter().any(|it| {
        it.receiver == Receiver::Dropped && it.rebuilds && it.own.effects.contains_key(&id)
    });
    let applies = field.shape == Shape::Collection
        && methods::owner(&field.ty) == "VecDeque"
        && !(field.is_shared || field.is_exposed || monitor.is_whole || is_dropped_in_use);
    let fits = |&flow: &Flow| {
        [true, false]
            .iter()
            .all(|&pushes| shared().any(|it| it.moves.contains(&(id, flow, pushes))))
    };
    [Flow::BackToFront, Flow::FrontToBack].into_iter().find(fits).filter(|_| applies)
}
