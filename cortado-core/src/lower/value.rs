//! What is known of the value of an expression.

use super::Lowering;
use crate::ir::{Expr, IntType, NodeId, Op, Type, VarId, Width};
use crate::standard::types::{self, Shape};

/// Unless said otherwise, the expressions inside are *settled*: they cannot panic, and keep their
/// value wherever they are used.
#[derive(Clone)]
pub enum Value {
    Scalar(Expr, Type),
    /// An integer literal, which takes its type from its use.
    Literal(i128),
    /// A constant declared elsewhere, which takes its type from its use.
    Named(syn::Path),
    /// A mutable local of this name, an integer or an `Option` of one, whose type has not been seen yet.
    Untyped(String),
    /// An `Option`: whether it is `Some`, and what it then holds. `by_name`: it was written as
    /// `Some(..)` or `None`, which might be another enum's.
    Option {
        some: Expr,
        payload: Box<Value>,
        by_name: bool,
    },
    /// `start..end`.
    Range(Expr, Expr, IntType),
    /// Something with this many elements.
    Counted(Expr, Counted),
    /// `Type::new()` of the standard collection with this name.
    Empty(String),
    /// Of a standard type, whose methods run no code of the user's except the closures they get.
    Standard,
    /// A built-in reference to anything.
    Reference,
    /// A value that came from outside the monitor, and whose `Drop` is unseen code.
    Owned,
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counted {
    Iterator,
    Vec,
    Collected,
}

impl Value {
    pub fn bool(expr: Expr) -> Self {
        Self::Scalar(expr, Type::Bool)
    }

    pub fn option(some: Expr, payload: Self) -> Self {
        Self::Option { some, payload: Box::new(payload), by_name: false }
    }

    pub fn scalar_type(&self) -> Option<Type> {
        match self {
            Self::Scalar(_, ty) => Some(*ty),
            _ => None,
        }
    }

    pub fn payload_type(&self) -> Option<Type> {
        match self {
            Self::Option { payload, .. } => payload.scalar_type(),
            _ => None,
        }
    }

    pub fn is_standard(&self) -> bool {
        !matches!(
            self,
            Self::Unknown
                | Self::Reference
                | Self::Owned
                | Self::Named(_)
                | Self::Option { by_name: true, .. }
        )
    }

    pub fn is_owned(&self) -> bool {
        match self {
            Self::Option { payload, .. } => payload.is_owned(),
            other => matches!(other, Self::Owned),
        }
    }

    /// A value that is made of `parts`, and is `otherwise` if none of them is owned.
    pub fn holding(parts: &[Self], otherwise: Self) -> Self {
        if parts.iter().any(Self::is_owned) { Self::Owned } else { otherwise }
    }

    /// What stays known in another frame, where an untyped local's name means nothing.
    pub fn portable(self) -> Self {
        match self {
            Self::Untyped(_) => Self::Standard,
            Self::Option { some, payload, by_name } => {
                Self::Option { some, payload: Box::new(payload.portable()), by_name }
            }
            other => other,
        }
    }

    /// What stays known if the value may be changed.
    pub fn blurred(&self) -> Self {
        match self {
            _ if self.is_owned() => Self::Owned,
            Self::Reference => Self::Reference,
            _ if self.is_standard() => Self::Standard,
            _ => Self::Unknown,
        }
    }
}

/// Places that lead to one point, each with the value it brings.
pub type Arrivals = Vec<(NodeId, Value)>;

fn fits(value: i128, ty: IntType) -> bool {
    let bits = match ty.width {
        Width::Bits(bits) => bits,
        Width::Pointer => 32,
    };
    let limit = 1 << (bits - u32::from(ty.signed));
    (if ty.signed { -limit } else { 0 }..limit).contains(&value)
}

impl Lowering<'_> {
    /// Evaluates here whatever in `value` loads a field, reads a variable that may change, or may panic.
    pub fn settle(&mut self, value: Value) -> Value {
        match value {
            Value::Scalar(expr, ty) if !self.is_settled(&expr) => {
                Value::Scalar(self.graph.assign(ty, expr), ty)
            }
            other => other,
        }
    }

    fn is_settled(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Field(id) => {
                let field = self.monitor.field(*id);
                field.is_buffer || (field.frozen && field.plain_data)
            }
            Expr::Var(var) => !self.is_reassigned(*var),
            Expr::Not(inner) => self.is_settled(inner),
            Expr::Binary(..) | Expr::Compare(..) | Expr::Cast { .. } => false,
            _ => true,
        }
    }

    /// `value` as an expression, given that rustc accepts it only if it has type `ty`.
    pub fn typed(&mut self, value: &Value, ty: Type) -> Option<Expr> {
        match (value, ty) {
            (Value::Scalar(expr, own), _) if *own == ty => Some(expr.clone()),
            (Value::Literal(literal), Type::Int(ty)) if fits(*literal, ty) => {
                Some(Expr::Int(*literal, ty))
            }
            (Value::Literal(_), Type::Int(_)) => Some(self.graph.unknown(ty)),
            (Value::Named(path), Type::Int(ty)) => Some(self.constant(path, ty)),
            (Value::Untyped(name), Type::Int(ty)) => {
                self.inferred.insert((self.frame().method, name.clone()), ty);
                None
            }
            _ => None,
        }
    }

    /// Like [`typed`](Self::typed), with any value where nothing is known.
    pub fn coerce(&mut self, value: &Value, ty: Type) -> Expr {
        self.typed(value, ty).unwrap_or_else(|| self.graph.unknown(ty))
    }

    /// Whether `value`, which rustc accepts only as a real `Option`, is `Some`.
    pub fn is_some(&mut self, value: &Value) -> Expr {
        match value {
            Value::Option { some, by_name, .. } => {
                self.beliefs.option_variants |= by_name;
                some.clone()
            }
            _ => self.graph.unknown(Type::Bool),
        }
    }

    pub fn unknown(&mut self, ty: Type) -> Value {
        Value::Scalar(self.graph.unknown(ty), ty)
    }

    /// The scalar type that `ty` names. `in_body`: items of the body may shadow the name.
    pub fn scalar_type(&mut self, ty: &syn::Type, in_body: bool) -> Option<Type> {
        let scalar = types::scalar(ty)?;
        let names = &self.frame().names;
        if names.is_generic(&scalar.name()) || (in_body && names.is_shadowed(&scalar.name())) {
            return None;
        }
        self.believe(ty);
        Some(scalar)
    }

    pub fn believe(&mut self, ty: &syn::Type) {
        self.beliefs.types.entry(crate::tokens::text::of(ty)).or_insert_with(|| ty.clone());
    }

    /// `value`, as a parameter, result or `let` of the written type.
    pub fn ascribe(&mut self, value: Value, ty: &syn::Type, in_body: bool) -> Value {
        if let Some(ty) = self.scalar_type(ty, in_body) {
            return Value::Scalar(self.coerce(&value, ty), ty);
        }
        let is_reference = matches!(types::unwrapped(ty), syn::Type::Reference(_));
        if is_reference && matches!(value, Value::Reference | Value::Named(_)) {
            // It may be coerced, by a `Deref` of the user's.
            self.graph.push(Op::MayPanic);
        }
        let names = &self.frame().names;
        let is_shadowed = types::standard_name(ty).is_some_and(|(name, _)| {
            names.is_generic(&name) || in_body && names.is_shadowed(&name)
        });
        // rustc accepts each of these values only as its own type, or as a generic one.
        match (value, if is_shadowed { Shape::Opaque } else { types::shape(ty) }) {
            (value @ Value::Counted(..), Shape::Sequence(..) | Shape::Collection)
            | (value @ Value::Option { .. }, Shape::Option) => value,
            _ if self.monitor.has_foreign_destructor(ty) => Value::Owned,
            (_, Shape::Opaque) if is_reference => Value::Reference,
            (_, Shape::Opaque) => Value::Unknown,
            _ => Value::Standard,
        }
    }

    /// Notes that `value` may be dropped here, or at the end of its scope.
    pub fn may_drop(&mut self, value: &Value) {
        if value.is_owned() {
            self.graph.push(Op::Implicit);
        }
    }

    /// Leaves the current place for wherever `arrivals` lead.
    pub fn depart(&mut self, value: Value) -> Option<(NodeId, Value)> {
        self.graph.at.take().map(|at| (at, value))
    }

    /// Goes on from where `arrivals` meet, with whichever value was brought.
    pub fn merge(&mut self, mut arrivals: Arrivals) -> Value {
        if arrivals.len() < 2 {
            let (at, value) = arrivals.pop().unzip();
            self.graph.at = at;
            return value.unwrap_or(Value::Unknown);
        }
        let values = || arrivals.iter().map(|(_, value)| value);
        let are_options = values().all(|value| matches!(value, Value::Option { .. }));
        let by_name = values().any(|value| matches!(value, Value::Option { by_name: true, .. }));
        let otherwise = match values().any(Value::is_owned) {
            true => Value::Owned,
            false if values().all(Value::is_standard) => Value::Standard,
            false => Value::Unknown,
        };
        let payload = if otherwise.is_owned() { Value::Owned } else { Value::Unknown };
        let ty = values()
            .find_map(|value| if are_options { value.payload_type() } else { value.scalar_type() });
        let (some, scalar) =
            (are_options.then(|| self.graph.var(Type::Bool)), ty.map(|ty| self.graph.var(ty)));
        let mut places = Vec::new();
        for (at, value) in arrivals {
            self.graph.at = Some(at);
            self.store_value(some, scalar, &value);
            places.push(self.graph.at);
        }
        self.graph.meet(places);
        let scalar = scalar.zip(ty).map(|(var, ty)| Value::Scalar(Expr::Var(var), ty));
        match some {
            Some(some) => Value::Option {
                some: Expr::Var(some),
                payload: Box::new(scalar.unwrap_or(payload)),
                by_name,
            },
            None => scalar.unwrap_or(otherwise),
        }
    }

    /// Puts a scalar into `scalar`; or, given `some`, an `Option` into the two.
    pub fn store_value(&mut self, some: Option<VarId>, scalar: Option<VarId>, value: &Value) {
        let (is_some, value) = match (some, value) {
            (None, value) => (None, value),
            (Some(_), Value::Option { some, payload, .. }) => (Some(some.clone()), &**payload),
            (Some(_), _) => (None, &Value::Unknown),
        };
        if let Some(var) = scalar {
            let value = self.coerce(value, self.graph.vars[var.0].ty);
            self.graph.push(Op::Assign(var, value));
        }
        if let Some(var) = some {
            self.graph.push(is_some.map_or(Op::Havoc(var), |is_some| Op::Assign(var, is_some)));
        }
    }

    /// `value`, as a real `Option` if it was written as `Some` of a scalar. Any other enum with such a
    /// variant in scope then fails to compile, so this is for uses that need it.
    pub fn as_real_option(&mut self, value: Value) -> Value {
        match value {
            Value::Option { some, payload, by_name: true }
                if payload.scalar_type().is_some() && self.trusts_variants() =>
            {
                Value::option(some, *payload)
            }
            value => value,
        }
    }
}
