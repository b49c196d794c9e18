//! Machine integers and booleans, and the expressions over them.

use super::{ConstId, FieldId, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    Bits(u32),
    /// 32 or 64 bits; the macro cannot know which.
    Pointer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IntType {
    pub signed: bool,
    pub width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    Bool,
    Int(IntType),
}

impl IntType {
    pub const USIZE: Self = Self { signed: false, width: Width::Pointer };
}

impl Type {
    pub const USIZE: Self = Self::Int(IntType::USIZE);

    pub fn from_name(name: &str) -> Option<Self> {
        if name == "bool" {
            return Some(Self::Bool);
        }
        let width = match name.strip_prefix(['u', 'i'])? {
            "size" => Width::Pointer,
            bits @ ("8" | "16" | "32" | "64") => Width::Bits(bits.parse().ok()?),
            _ => return None,
        };
        let signed = name.starts_with('i');
        Some(Self::Int(IntType { signed, width }))
    }

    pub fn name(self) -> String {
        let Self::Int(IntType { signed, width }) = self else {
            return "bool".to_owned();
        };
        let sign = if signed { 'i' } else { 'u' };
        match width {
            Width::Bits(bits) => format!("{sign}{bits}"),
            Width::Pointer => format!("{sign}size"),
        }
    }

    /// The bits that hold any value on any target.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::Int(IntType { width: Width::Bits(bits), .. }) => bits,
            Self::Int(_) => 64,
        }
    }
}

/// What an operation does when its result does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Overflow {
    /// Panics or wraps, as the user's build decides.
    Plain,
    Wrapping,
    Saturating,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BinaryOp {
    Add(Overflow),
    Sub(Overflow),
    Mul(Overflow),
    Div,
    Rem,
    BitAnd,
    BitOr,
    BitXor,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
}

/// Evaluating an expression may panic, and has no other effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Bool(bool),
    Int(i128, IntType),
    /// The type's largest value.
    Max(IntType),
    Var(VarId),
    Const(ConstId),
    /// The field's modelled value.
    Field(FieldId),
    Not(Box<Expr>),
    Binary(BinaryOp, IntType, Box<Expr>, Box<Expr>),
    /// Of two values of one type; `false` is less than `true`.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Cast {
        from: Type,
        to: IntType,
        value: Box<Expr>,
    },
}

impl Expr {
    pub fn usize(value: i128) -> Self {
        Self::Int(value, IntType::USIZE)
    }

    pub fn binary(op: BinaryOp, ty: IntType, left: Self, right: Self) -> Self {
        Self::Binary(op, ty, Box::new(left), Box::new(right))
    }

    pub fn compare(comparison: Comparison, left: Self, right: Self) -> Self {
        Self::Compare(comparison, Box::new(left), Box::new(right))
    }

    /// `self & other`: both are evaluated.
    pub fn and(self, other: Self) -> Self {
        Self::compare(Comparison::Less, self.negated(), other)
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Bool(value) => Self::Bool(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// Visits this expression and all within it.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match self {
            Self::Not(value) | Self::Cast { value, .. } => value.walk(visit),
            Self::Binary(_, _, left, right) | Self::Compare(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            _ => {}
        }
    }

    pub fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |expr| found |= test(expr));
        found
    }

    pub fn may_panic(&self) -> bool {
        use BinaryOp::{Add, Div, Mul, Rem, Sub};
        use Overflow::Plain;
        self.any(|expr| {
            matches!(expr, Self::Binary(Add(Plain) | Sub(Plain) | Mul(Plain) | Div | Rem, ..))
        })
    }
}
