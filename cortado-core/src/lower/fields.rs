//! Uses of the monitor's fields.

use syn::{BinOp, ExprMethodCall};

use super::Lowering;
use super::value::Value;
use crate::access::{How, Use, unparenthesized};
use crate::ir::{Access, BinaryOp, Comparison, Expr, FieldId, IntType, Op, Overflow, Type};
use crate::standard::methods::{self, Change};
use crate::standard::types::Shape;
use crate::syntax::Effect;
use crate::tokens::text;

impl Lowering<'_> {
    /// The result may be unsettled.
    pub fn field_use(&mut self, it: &Use<'_>) -> Value {
        let id = it.place.field;
        if !self.calls.sees_state() {
            return self.unmodelled_use(it);
        }
        let assigns = matches!(it.how, How::Assign(_) | How::Compound(..));
        if !assigns {
            self.need(id, it);
        }
        let field = self.monitor.field(id);
        let modelled = match (field.shape, it.place.slot()) {
            (Shape::Scalar(ty), _) if it.place.path.is_empty() => self.scalar_use(it, ty),
            (Shape::Sequence(..), Some(index)) if field.is_buffer => self.slot_use(it, index),
            _ if it.place.path.is_empty() => self.measured_use(it),
            _ => None,
        };
        let value = modelled.unwrap_or_else(|| self.unmodelled_use(it));
        // An operand may have waited.
        if !it.operands().is_empty() {
            self.need(id, it);
        }
        value
    }

    fn need(&mut self, field: FieldId, it: &Use<'_>) {
        if !(self.monitor.field(field).is_buffer && it.is_length()) {
            self.borrows.need(&mut self.graph, [field]);
        }
    }

    fn scalar_use(&mut self, it: &Use<'_>, ty: Type) -> Option<Value> {
        let field = it.place.field;
        let current = Value::Scalar(Expr::Field(field), ty);
        let stored = match it.how {
            How::Value => return Some(current),
            How::Method(call) if self.monitor.effect(it) == Effect::Read => {
                return Some(self.method(current, call));
            }
            How::Assign(value) if self.monitor.is_update(field, value) => {
                let first = self.graph.nodes.len();
                let value = self.unsettled(value);
                let stored = self.coerce(&value, ty);
                // An atomic evaluates it again after losing a race, so all of it must be in this step.
                if self.graph.nodes[first..].iter().any(|node| node.op != Op::Choice) {
                    self.not_atomic.insert(field);
                }
                stored
            }
            How::Assign(value) => {
                let value = self.value(value);
                self.coerce(&value, ty)
            }
            How::Compound(op, operand) => {
                let stored = self.compound(field, ty, op, operand);
                self.note_site(&Value::Scalar(stored.clone(), ty), it.place.root);
                stored
            }
            _ => return None,
        };
        self.graph.push(Op::Store(field, stored));
        Some(Value::Standard)
    }

    fn compound(&mut self, field: FieldId, ty: Type, op: BinOp, operand: &syn::Expr) -> Expr {
        let operand = self.value(operand);
        let current = Value::Scalar(Expr::Field(field), ty);
        if let Some(Value::Scalar(stored, _)) = self.modelled(op, &current, &operand) {
            return stored;
        }
        self.not_atomic.insert(field);
        self.operate(op, current, operand);
        self.graph.unknown(ty)
    }

    /// A use of one slot that is over at once.
    fn slot_use(&mut self, it: &Use<'_>, index: &syn::Expr) -> Option<Value> {
        let shape = self.monitor.shape_of(&it.place);
        let is_brief = match it.how {
            How::Value | How::Assign(_) => true,
            How::Compound(..) => matches!(shape, Shape::Scalar(_)),
            How::Exchange { function, .. } => self.trusts_function(function),
            How::Method(call) => methods::is_brief_on_slot(shape, &call.method.to_string()),
            How::Borrow { .. } | How::Call(_) | How::Unknown => false,
        };
        if !is_brief {
            return None;
        }
        let effect = self.monitor.effect(it);
        let operand_first = matches!(it.how, How::Assign(_) | How::Compound(..));
        let mut is_in_order = true;
        if let How::Assign(operand) | How::Compound(_, operand) = it.how {
            // Unless both sides are primitive, `+=` borrows the slot before it evaluates the operand.
            let is_primitive = matches!(self.value(operand), Value::Scalar(..) | Value::Literal(_));
            is_in_order = is_primitive
                || matches!(it.how, How::Assign(_))
                || self.monitor.is_arithmetic(operand);
            self.need(it.place.field, it);
        }
        let index = self.index(it.place.field, index);
        let op = match self.typed(&index, Type::USIZE).filter(|_| is_in_order) {
            Some(index) => {
                Op::Slot { field: it.place.field, index, write: effect == Effect::Write }
            }
            None => Op::Touch(it.place.field, self.access(effect)),
        };
        self.graph.push(op.clone());
        if !operand_first && !it.operands().is_empty() {
            self.operands(it);
            self.graph.push(op);
        }
        Some(match (&it.how, shape) {
            (How::Assign(_), Shape::Scalar(_)) => Value::Standard,
            (How::Value | How::Exchange { .. }, Shape::Scalar(ty))
                if matches!(index, Value::Scalar(..)) =>
            {
                self.unknown(ty)
            }
            (How::Method(call), _) if call.method == "unwrap" || call.method == "expect" => {
                self.graph.push(Op::MayPanic);
                Value::Unknown
            }
            _ => {
                self.graph.push(Op::MayPanic);
                if shape == Shape::Opaque { Value::Unknown } else { Value::Standard }
            }
        })
    }

    /// Lowers an index into `field`. A ring's handle takes only a `usize` or a range of them.
    fn index(&mut self, field: FieldId, index: &syn::Expr) -> Value {
        let value = self.value(index);
        let is_range = matches!(unparenthesized(index), syn::Expr::Range(_));
        if !is_range && !value.is_standard() && !matches!(value, Value::Named(_)) {
            self.not_rings.insert(field);
        }
        value
    }

    fn operands(&mut self, it: &Use<'_>) {
        it.operands().into_iter().for_each(|operand| _ = self.value(operand));
    }

    pub fn trusts_function(&mut self, function: &syn::Path) -> bool {
        let trusted = self.frame().names.is_outer(function);
        if trusted {
            self.beliefs.functions.entry(text::of(function)).or_insert_with(|| function.clone());
        }
        trusted
    }

    /// A use of a whole collection or `Option` whose effect on its length or variant is known.
    fn measured_use(&mut self, it: &Use<'_>) -> Option<Value> {
        let id = it.place.field;
        let field = self.monitor.field(id);
        let is_option = field.shape == Shape::Option;
        match it.how {
            How::Value if is_option => {
                let is_read = self.monitor.effect(it) == Effect::Read;
                is_read.then(|| self.graph.push(Op::Touch(id, Access::Read)))?;
                Some(Value::option(self.graph.assign(Type::Bool, Expr::Field(id)), Value::Unknown))
            }
            How::Assign(value) if is_option => {
                let value = self.value(value);
                let some = self.is_some(&value);
                self.graph.push(Op::Store(id, some));
                self.graph.push(Op::MayPanic);
                Some(Value::Standard)
            }
            How::Method(call) if field.is_buffer && it.is_length() => {
                let change = if call.method == "len" { Change::Len } else { Change::IsEmpty };
                self.measured_method(it, change, call)
            }
            How::Method(call) => {
                self.measured_method(it, self.monitor.change(&it.place, call)?, call)
            }
            _ => None,
        }
    }

    fn measured_method(
        &mut self,
        it: &Use<'_>,
        change: Change,
        call: &ExprMethodCall,
    ) -> Option<Value> {
        let field = it.place.field;
        let measure = || Expr::Field(field);
        let is_empty = || Expr::compare(Comparison::Equal, measure(), Expr::usize(0));
        let step = |op| Expr::binary(op, IntType::USIZE, measure(), Expr::usize(1));
        call.args.iter().for_each(|argument| _ = self.value(argument));
        let (was_some, stored) = match change {
            Change::Len => return Some(Value::Scalar(measure(), Type::USIZE)),
            Change::IsEmpty => return Some(Value::bool(is_empty())),
            Change::IsSome => return Some(Value::bool(measure())),
            Change::IsNone => return Some(Value::bool(measure().negated())),
            Change::Push => (None, step(BinaryOp::Add(Overflow::Saturating))),
            Change::Pop => (Some(is_empty().negated()), step(BinaryOp::Sub(Overflow::Saturating))),
            Change::Clear => (None, Expr::usize(0)),
            Change::Take => (Some(measure()), Expr::Bool(false)),
            Change::Replace => (Some(measure()), Expr::Bool(true)),
        };
        let was_some = was_some.map(|some| self.graph.assign(Type::Bool, some));
        let is_at_an_end = self.monitor.is_at_an_end(it);
        if self.monitor.field(field).flow.is_some() && !is_at_an_end {
            self.graph.push(Op::Touch(field, Access::Read));
        }
        // A pop that finds nothing writes nothing, whatever the other end does next.
        let found_nothing =
            was_some.clone().filter(|_| is_at_an_end).and_then(|some| self.graph.fork(Some(some)));
        self.graph.push(Op::Store(field, stored));
        self.graph.meet([self.graph.at, found_nothing]);
        self.graph.push(Op::MayPanic);
        Some(was_some.map_or(Value::Standard, |some| Value::option(some, Value::Unknown)))
    }

    pub fn access(&self, effect: Effect) -> Access {
        match effect {
            Effect::Read => Access::Read,
            Effect::MaybeWrite | Effect::Write if !self.in_guard => Access::Write,
            _ => Access::Lend,
        }
    }

    /// Any use at all, as a use of the whole field from now on.
    pub fn unmodelled_use(&mut self, it: &Use<'_>) -> Value {
        let field = it.place.field;
        let effect = self.monitor.effect(it);
        let shape = self.monitor.shape_of(&it.place);
        let touch = |this: &mut Self| {
            if this.calls.sees_state() {
                this.need(field, it);
                this.graph.push(Op::Touch(field, this.access(effect)));
            }
        };
        // An assignment evaluates its right side first, and that may wait.
        if let How::Assign(operand) | How::Compound(_, operand) = it.how {
            let is_standard = self.value(operand).is_standard() && shape != Shape::Opaque;
            if matches!(it.how, How::Compound(..)) && !is_standard {
                self.graph.push(Op::Foreign);
            }
        }
        it.place.indices().for_each(|index| _ = self.index(field, index));
        touch(self);
        let known = if shape == Shape::Opaque { Value::Unknown } else { Value::Standard };
        if self.monitor.field(field).shape == Shape::Opaque && it.place.indices().next().is_some() {
            self.graph.push(Op::Foreign);
        }
        let value = match it.how {
            How::Method(call) => {
                let is_known = self.monitor.method_kind(&it.place, call).is_some();
                self.method(if is_known { known } else { Value::Unknown }, call)
            }
            How::Call(_) => {
                self.operands(it);
                self.graph.push(Op::Foreign);
                Value::Owned
            }
            How::Borrow { .. } if shape == Shape::Opaque => Value::Reference,
            How::Exchange { .. } => {
                self.operands(it);
                known
            }
            _ => known,
        };
        // The operands may have read the field, before the method changed it.
        if matches!(it.how, How::Method(_) | How::Call(_) | How::Exchange { .. })
            && !it.operands().is_empty()
        {
            touch(self);
        }
        self.graph.push(Op::MayPanic);
        value
    }
}
