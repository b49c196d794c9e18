//! Arithmetic, comparisons, casts and assignments to locals.

use syn::{BinOp, Lit, UnOp};

use super::Lowering;
use super::frame::LocalState;
use super::value::Value;
use crate::access::{How, is_compound, unparenthesized};
use crate::ir::{BinaryOp, Comparison, Expr, Op, Overflow, Type};
use crate::standard::methods;

/// The operator that `op` or `op=` applies.
fn arithmetic_operator(op: BinOp) -> Option<BinaryOp> {
    Some(match op {
        BinOp::Add(_) | BinOp::AddAssign(_) => BinaryOp::Add(Overflow::Plain),
        BinOp::Sub(_) | BinOp::SubAssign(_) => BinaryOp::Sub(Overflow::Plain),
        BinOp::Mul(_) | BinOp::MulAssign(_) => BinaryOp::Mul(Overflow::Plain),
        BinOp::Div(_) | BinOp::DivAssign(_) => BinaryOp::Div,
        BinOp::Rem(_) | BinOp::RemAssign(_) => BinaryOp::Rem,
        BinOp::BitAnd(_) | BinOp::BitAndAssign(_) => BinaryOp::BitAnd,
        BinOp::BitOr(_) | BinOp::BitOrAssign(_) => BinaryOp::BitOr,
        BinOp::BitXor(_) | BinOp::BitXorAssign(_) => BinaryOp::BitXor,
        _ => return None,
    })
}

fn is_comparison(op: BinOp) -> bool {
    matches!(
        op,
        BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_)
    )
}

pub fn literal(literal: &Lit) -> Value {
    match literal {
        Lit::Bool(value) => Value::bool(Expr::Bool(value.value)),
        Lit::Int(int) => match (int.base10_parse::<u64>(), int.suffix()) {
            (Ok(value), "") => Value::Literal(value.into()),
            // Larger ones are rare, and might not fit.
            (Ok(value @ 0..128), suffix) => match Type::from_name(suffix) {
                Some(Type::Int(ty)) => Value::Scalar(Expr::Int(value.into(), ty), Type::Int(ty)),
                _ => Value::Standard,
            },
            _ => Value::Standard,
        },
        _ => Value::Standard,
    }
}

impl Lowering<'_> {
    /// Lowers `expr`. If it is arithmetic, the result may be unsettled, so that a whole test or
    /// update becomes one step.
    pub fn unsettled(&mut self, expr: &syn::Expr) -> Value {
        let expr = unparenthesized(expr);
        if let Some(it) = self.monitor.use_of(expr) {
            return self.field_use(&it);
        }
        match expr {
            syn::Expr::Lit(it) => literal(&it.lit),
            syn::Expr::Path(path) => self.path(path),
            syn::Expr::Unary(unary) => {
                let value = self.unary(unary);
                self.note_site(&value, unary);
                value
            }
            syn::Expr::Cast(cast) => self.cast(cast),
            syn::Expr::Binary(binary) if is_compound(binary.op) => {
                let operand = self.value(&binary.right);
                self.assign_local(&binary.left, Some(binary.op), operand)
            }
            syn::Expr::Binary(binary) if !matches!(binary.op, BinOp::And(_) | BinOp::Or(_)) => {
                let is_test = is_comparison(binary.op)
                    && self.is_pure(&binary.left)
                    && self.is_pure(&binary.right);
                let (left, right) = if is_test {
                    (self.pure(&binary.left), self.pure(&binary.right))
                } else if self.monitor.is_arithmetic(expr) {
                    (self.unsettled(&binary.left), self.unsettled(&binary.right))
                } else if is_comparison(binary.op) {
                    (self.borrowed(&binary.left), self.borrowed(&binary.right))
                } else {
                    (self.value(&binary.left), self.value(&binary.right))
                };
                let value = self.operate(binary.op, left, right);
                self.note_site(&value, binary);
                value
            }
            syn::Expr::MethodCall(call) if self.monitor.is_arithmetic(expr) => {
                let receiver = self.unsettled(&call.receiver);
                self.method(receiver, call)
            }
            _ => self.compound_expr(expr),
        }
    }

    /// Remembers where arithmetic is written, for code that the emitter writes from the IR.
    pub fn note_site(&mut self, value: &Value, source: &impl syn::spanned::Spanned) {
        if let Value::Scalar(expr @ Expr::Binary(..), _) = value {
            self.sites.push((
                expr.clone(),
                crate::ir::NodeId(self.graph.nodes.len()),
                source.span(),
            ));
        }
    }

    /// Lowers an operand that is borrowed implicitly, and so may be used later than it is written.
    pub fn borrowed(&mut self, expr: &syn::Expr) -> Value {
        match self.monitor.use_of(unparenthesized(expr)) {
            Some(it) if matches!(it.how, How::Value) && !it.place.path.is_empty() => {
                self.unmodelled_use(&it)
            }
            _ => self.value(expr),
        }
    }

    /// The two operands as expressions of the type of whichever has one.
    fn unify(&mut self, left: &Value, right: &Value) -> Option<(Expr, Expr, Type)> {
        let ((Value::Scalar(_, ty), _) | (_, Value::Scalar(_, ty))) = (left, right) else {
            return None;
        };
        Some((self.typed(left, *ty)?, self.typed(right, *ty)?, *ty))
    }

    /// `left op right`, or `None` if that is not modelled.
    pub fn modelled(&mut self, op: BinOp, left: &Value, right: &Value) -> Option<Value> {
        if is_comparison(op) {
            let (left, right, _) = self.unify(left, right)?;
            return Some(Value::bool(match op {
                BinOp::Lt(_) => Expr::compare(Comparison::Less, left, right),
                BinOp::Le(_) => Expr::compare(Comparison::AtMost, left, right),
                BinOp::Gt(_) => Expr::compare(Comparison::AtMost, left, right).negated(),
                BinOp::Ge(_) => Expr::compare(Comparison::Less, left, right).negated(),
                BinOp::Eq(_) => Expr::compare(Comparison::Equal, left, right),
                _ => Expr::compare(Comparison::Equal, left, right).negated(),
            }));
        }
        let op = arithmetic_operator(op)?;
        // A constant that scales an integer, or is divided by one, may be a `Duration`.
        let is_named = |value: &Value| matches!(value, Value::Named(_));
        let may_be_duration = matches!(op, BinaryOp::Mul(_)) && is_named(right) || is_named(left);
        if may_be_duration && matches!(op, BinaryOp::Mul(_) | BinaryOp::Div) {
            return None;
        }
        // One that divides may be a `NonZero`.
        let may_be_nonzero = matches!(op, BinaryOp::Div | BinaryOp::Rem) && is_named(right);
        if may_be_nonzero && self.monitor.caution.doubts_idioms {
            return None;
        }
        self.apply(op, left, right)
    }

    pub fn apply(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Option<Value> {
        let (left, right, ty) = self.unify(left, right)?;
        let expr = match (ty, op) {
            // `1 + field` as `field + 1`, which is a step of a counter.
            (Type::Int(ty), BinaryOp::Add(_))
                if matches!((&left, &right), (Expr::Int(..), Expr::Field(_))) =>
            {
                Expr::binary(op, ty, right, left)
            }
            (Type::Int(ty), _) => Expr::binary(op, ty, left, right),
            (Type::Bool, BinaryOp::BitAnd) => left.and(right),
            (Type::Bool, BinaryOp::BitOr) => left.negated().and(right.negated()).negated(),
            (Type::Bool, BinaryOp::BitXor) => {
                Expr::compare(Comparison::Equal, left, right).negated()
            }
            (Type::Bool, _) => return None,
        };
        Some(Value::Scalar(expr, ty))
    }

    pub fn operate(&mut self, op: BinOp, left: Value, right: Value) -> Value {
        if let Some(value) = self.modelled(op, &left, &right) {
            return value;
        }
        let (left, right) = (self.settle(left), self.settle(right));
        let divides_by_constant = matches!(
            (&left, op, &right),
            (
                Value::Scalar(..),
                BinOp::Div(_) | BinOp::Rem(_) | BinOp::DivAssign(_) | BinOp::RemAssign(_),
                Value::Named(_)
            )
        );
        let is_standard = left.is_standard() && right.is_standard() || divides_by_constant;
        self.graph.push(if is_standard || is_comparison(op) { Op::MayPanic } else { Op::Foreign });
        match left {
            _ if is_comparison(op) => self.unknown(Type::Bool),
            Value::Scalar(_, ty) if is_standard && matches!(op, BinOp::Shl(_) | BinOp::Shr(_)) => {
                self.unknown(ty)
            }
            _ if is_standard => Value::Standard,
            _ => Value::Unknown,
        }
    }

    /// `receiver.min(argument)` and the like, or `None` if `call` is no such thing.
    pub fn integer_method(
        &mut self,
        receiver: &Value,
        call: &syn::ExprMethodCall,
    ) -> Option<Value> {
        let op = methods::integer_operator(&call.method.to_string())?;
        let (Value::Scalar(_, ty @ Type::Int(_)), 1) = (receiver, call.args.len()) else {
            return None;
        };
        let argument = &call.args[0];
        let (receiver, argument) = match self.monitor.is_arithmetic(argument) {
            true => (receiver.clone(), self.unsettled(argument)),
            false => (self.settle(receiver.clone()), self.value(argument)),
        };
        let argument = Value::Scalar(self.coerce(&argument, *ty), *ty);
        self.apply(op, &receiver, &argument)
    }

    fn unary(&mut self, unary: &syn::ExprUnary) -> Value {
        match (unary.op, self.unsettled(&unary.expr)) {
            (UnOp::Not(_), Value::Scalar(expr, Type::Bool)) => Value::bool(expr.negated()),
            (UnOp::Neg(_), Value::Literal(value)) => Value::Literal(-value),
            (UnOp::Neg(_), Value::Scalar(expr, Type::Int(ty))) => {
                let negation =
                    Expr::binary(BinaryOp::Sub(Overflow::Plain), ty, Expr::Int(0, ty), expr);
                Value::Scalar(negation, Type::Int(ty))
            }
            (UnOp::Deref(_), Value::Reference) => Value::Unknown,
            (_, operand) => {
                let operand = self.settle(operand);
                self.graph.push(if operand.is_standard() { Op::MayPanic } else { Op::Implicit });
                if operand.is_standard() { Value::Standard } else { Value::Unknown }
            }
        }
    }

    fn cast(&mut self, cast: &syn::ExprCast) -> Value {
        let operand = self.unsettled(&cast.expr);
        match (operand, self.scalar_type(&cast.ty, true)) {
            (Value::Scalar(expr, from), Some(ty @ Type::Int(to))) => {
                Value::Scalar(Expr::Cast { from, to, value: Box::new(expr) }, ty)
            }
            (operand, ty) => {
                self.settle(operand);
                ty.map_or(Value::Standard, |ty| self.unknown(ty))
            }
        }
    }

    /// `target = operand` or `target op= operand`, where `target` is not in a field.
    pub fn assign_local(&mut self, target: &syn::Expr, op: Option<BinOp>, operand: Value) -> Value {
        let path = match unparenthesized(target) {
            syn::Expr::Path(path) => Some(&path.path),
            _ => None,
        };
        let current = self.unsettled(target);
        if let (Value::Untyped(_), Some(ty)) = (&current, operand.payload_type()) {
            self.typed(&current, ty);
        }
        let value = match op {
            Some(op) => self.operate(op, current, operand),
            None => operand,
        };
        match path.and_then(|path| self.local(path)) {
            Some(LocalState::Var { var, .. }) => self.store_value(None, Some(var), &value),
            Some(LocalState::Option { some, payload }) => {
                self.store_value(Some(some), Some(payload), &value)
            }
            _ => {
                self.may_drop(&value);
                self.settle(value);
                path.and_then(syn::Path::get_ident)
                    .into_iter()
                    .for_each(|ident| self.havoc_local(ident));
                self.graph.push(Op::MayPanic);
            }
        }
        Value::Standard
    }
}
