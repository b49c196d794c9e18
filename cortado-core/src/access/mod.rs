//! The ways in which an expression can use a field. Scanning, lowering and emission all recognise
//! them here, so they cannot disagree.

pub mod awaits;
pub mod call_graph;
pub mod cuts;
pub mod held_slots;
pub mod lending;
pub mod permits;
pub mod portable;
pub mod queues;
mod scan;

use syn::{BinOp, Expr, ExprMethodCall, Member, UnOp};

use crate::ir::FieldId;
use crate::standard::methods::{self, Kind};
use crate::standard::types::{self, Element, Shape};
use crate::syntax::{Effect, MethodId, Monitor};
use crate::tokens::text;

/// `self.field`, and what follows it in a place expression.
pub struct Place<'a> {
    pub field: FieldId,
    /// The `self`.
    pub root: &'a Expr,
    pub member: &'a syn::Ident,
    pub path: Vec<Projection<'a>>,
}

pub enum Projection<'a> {
    Index(&'a Expr),
    /// A member or a dereference.
    Inner,
}

pub struct Use<'a> {
    pub place: Place<'a>,
    pub how: How<'a>,
}

pub enum How<'a> {
    /// Copied, compared, formatted or matched without `ref`.
    Value,
    Assign(&'a Expr),
    /// `place op= operand`.
    Compound(BinOp, &'a Expr),
    Borrow {
        mutable: bool,
    },
    /// Matched against a macro, which may bind it in any way.
    Unknown,
    Method(&'a ExprMethodCall),
    /// `(place)(arguments)`.
    Call(&'a syn::ExprCall),
    /// `mem::take(&mut place)` or `mem::replace(&mut place, value)`.
    Exchange {
        function: &'a syn::Path,
        value: Option<&'a Expr>,
    },
}

pub fn unparenthesized(mut expr: &Expr) -> &Expr {
    while let Expr::Paren(inner) = expr {
        expr = &inner.expr;
    }
    expr
}

pub fn dereferenced(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

/// On a borrow that a pattern implies. The analysis sees it, and the emitter takes it out again.
pub fn implied() -> syn::Attribute {
    syn::parse_quote!(#[__cortado_implied])
}

pub fn is_implied(attributes: &[syn::Attribute]) -> bool {
    attributes.iter().any(|it| it.path().is_ident("__cortado_implied"))
}

pub fn is_self(expr: &Expr) -> bool {
    matches!(expr, Expr::Path(path) if path.qself.is_none() && path.path.is_ident("self"))
}

pub fn is_compound(op: BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

impl<'a> Place<'a> {
    /// The index, if this is exactly one slot of the field.
    pub fn slot(&self) -> Option<&'a Expr> {
        match self.path.as_slice() {
            [Projection::Index(index)] => Some(index),
            _ => None,
        }
    }

    pub fn indices(&self) -> impl Iterator<Item = &'a Expr> {
        self.path.iter().filter_map(|projection| match projection {
            Projection::Index(index) => Some(*index),
            Projection::Inner => None,
        })
    }
}

impl<'a> Use<'a> {
    /// The expressions that are evaluated besides the place.
    pub fn operands(&self) -> Vec<&'a Expr> {
        match self.how {
            How::Value | How::Borrow { .. } | How::Unknown => Vec::new(),
            How::Assign(operand) | How::Compound(_, operand) => vec![operand],
            How::Method(call) => call.args.iter().collect(),
            How::Call(call) => call.args.iter().collect(),
            How::Exchange { value, .. } => value.into_iter().collect(),
        }
    }

    /// Whether this is `field.len()` or `field.is_empty()`.
    pub fn is_length(&self) -> bool {
        let is_query = |call: &ExprMethodCall| call.method == "len" || call.method == "is_empty";
        self.place.path.is_empty()
            && matches!(self.how, How::Method(call) if call.args.is_empty() && is_query(call))
    }
}

impl Monitor {
    pub fn place<'a>(&self, expr: &'a Expr) -> Option<Place<'a>> {
        let (base, projection) = match unparenthesized(expr) {
            Expr::Field(access) if is_self(&access.base) => {
                let Member::Named(name) = &access.member else { return None };
                return Some(Place {
                    field: self.field_named(name)?,
                    root: &access.base,
                    member: name,
                    path: Vec::new(),
                });
            }
            Expr::Field(access) => (&access.base, Projection::Inner),
            Expr::Index(access) => (&access.expr, Projection::Index(&access.index)),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                (&unary.expr, Projection::Inner)
            }
            _ => return None,
        };
        let mut place = self.place(base)?;
        place.path.push(projection);
        Some(place)
    }

    /// The use that `expr` as a whole is, if it is one.
    pub fn use_of<'a>(&self, expr: &'a Expr) -> Option<Use<'a>> {
        let (place, how) = match expr {
            Expr::Paren(_) => return None,
            Expr::Assign(assign) => (&*assign.left, How::Assign(&assign.right)),
            Expr::Binary(binary) if is_compound(binary.op) => {
                (&*binary.left, How::Compound(binary.op, &binary.right))
            }
            Expr::Reference(borrow) => {
                (&*borrow.expr, How::Borrow { mutable: borrow.mutability.is_some() })
            }
            Expr::RawAddr(borrow) if is_implied(&borrow.attrs) => (&*borrow.expr, How::Unknown),
            Expr::RawAddr(borrow) => {
                let mutable = matches!(borrow.mutability, syn::PointerMutability::Mut(_));
                (&*borrow.expr, How::Borrow { mutable })
            }
            Expr::MethodCall(call) => (&*call.receiver, How::Method(call)),
            Expr::Call(call) => exchange(call).unwrap_or((&call.func, How::Call(call))),
            _ => (expr, How::Value),
        };
        Some(Use { place: self.place(place)?, how })
    }

    /// The method that `expr` calls through `self`, and the call.
    pub fn call_of<'a>(&self, expr: &'a Expr) -> Option<(MethodId, &'a ExprMethodCall)> {
        match expr {
            Expr::MethodCall(call) if is_self(&call.receiver) => {
                Some((self.callee_named(&call.method)?, call))
            }
            Expr::Await(future) => match &*future.base {
                Expr::MethodCall(call) if is_self(&call.receiver) => {
                    Some((self.async_callee_named(&call.method)?, call))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// What the place's type appears to be.
    pub fn shape_of(&self, place: &Place<'_>) -> Shape {
        match (self.field(place.field).shape, place.slot().map(unparenthesized)) {
            (shape, _) if place.path.is_empty() => shape,
            (Shape::Sequence(..), Some(Expr::Range(_))) => Shape::Familiar,
            (Shape::Sequence(_, Element::Scalar(ty)), Some(_)) => Shape::Scalar(ty),
            (Shape::Sequence(_, Element::Option), Some(_)) => Shape::Option,
            _ => Shape::Opaque,
        }
    }

    /// What a method does to the place it is called on, if that is known.
    pub fn method_kind(&self, place: &Place<'_>, call: &ExprMethodCall) -> Option<Kind> {
        let (name, ty) = (call.method.to_string(), &self.field(place.field).ty);
        let owner = match self.shape_of(place) {
            Shape::Scalar(ty) => {
                return methods::is_scalar_method(ty, &name).then_some(Kind::Inspect);
            }
            // A stored value's `Clone` does not count as unseen code.
            Shape::Opaque => {
                return (name == "clone" && call.args.is_empty()).then_some(Kind::Inspect);
            }
            // It would reborrow.
            _ if name == "into_iter" && types::is_mutable_reference(ty) => return None,
            _ if place.path.is_empty() => methods::owner(ty),
            Shape::Option => "Option".to_owned(),
            _ => "slice".to_owned(),
        };
        methods::method_of(&owner, &name).map(|model| model.kind)
    }

    /// The model of `call` on a whole collection or `Option`.
    pub fn change(&self, place: &Place<'_>, call: &ExprMethodCall) -> Option<methods::Change> {
        let field = self.field(place.field);
        methods::change(&field.ty, field.shape, call).filter(|_| place.path.is_empty())
    }

    pub fn effect(&self, it: &Use<'_>) -> Effect {
        match self.apparent_effect(it) {
            Effect::MaybeWrite if self.field(it.place.field).is_exposed => Effect::Lend,
            effect => effect,
        }
    }

    fn apparent_effect(&self, it: &Use<'_>) -> Effect {
        match it.how {
            // Passing on a `&mut` reborrows it.
            How::Value if types::holds_mutable_reference(&self.field(it.place.field).ty) => {
                Effect::MaybeWrite
            }
            How::Value => Effect::Read,
            How::Call(_) | How::Unknown => Effect::MaybeWrite,
            How::Borrow { mutable: false } => Effect::Lend,
            How::Assign(_) | How::Compound(..) | How::Exchange { .. } | How::Borrow { .. } => {
                Effect::Write
            }
            How::Method(call) => match self.method_kind(&it.place, call) {
                Some(Kind::Inspect) => Effect::Read,
                Some(Kind::Lend) => Effect::Lend,
                Some(Kind::Mutate) => Effect::Write,
                None => Effect::MaybeWrite,
            },
        }
    }

    /// Whether `expr` is arithmetic on literals, names and scalar fields: it has no effect but a
    /// panic, so it may be evaluated twice.
    pub fn is_arithmetic(&self, expr: &Expr) -> bool {
        if let Some(it) = self.use_of(expr) {
            let field = self.field(it.place.field);
            let is_scalar = matches!(field.shape, Shape::Scalar(_)) && it.place.path.is_empty();
            match it.how {
                How::Value => return is_scalar,
                How::Method(_) if it.is_length() => {
                    return field.is_buffer
                        || matches!(
                            field.shape,
                            Shape::Sequence(types::Container::Vec, _) | Shape::Collection
                        );
                }
                How::Method(_) if is_scalar => {}
                _ => return false,
            }
        }
        match expr {
            Expr::Lit(_) | Expr::Path(_) => !is_self(expr),
            Expr::Paren(inner) => self.is_arithmetic(&inner.expr),
            Expr::Cast(cast) => self.is_arithmetic(&cast.expr),
            Expr::Unary(unary) => {
                !matches!(unary.op, UnOp::Deref(_)) && self.is_arithmetic(&unary.expr)
            }
            Expr::Binary(binary) => {
                !is_compound(binary.op)
                    && !matches!(binary.op, BinOp::And(_) | BinOp::Or(_))
                    && self.is_arithmetic(&binary.left)
                    && self.is_arithmetic(&binary.right)
            }
            Expr::MethodCall(call) => {
                methods::integer_operator(&call.method.to_string()).is_some()
                    && self.is_arithmetic(&call.receiver)
                    && call.args.iter().all(|argument| self.is_arithmetic(argument))
            }
            _ => false,
        }
    }

    /// The operator and the amount, if `field = value` adds to the field or subtracts from it.
    pub fn as_step<'a>(&self, field: FieldId, value: &'a Expr) -> Option<(BinOp, &'a Expr)> {
        let Expr::Binary(step) = unparenthesized(value) else { return None };
        let is_field =
            |expr| self.place(expr).is_some_and(|it| it.field == field && it.path.is_empty());
        let amount = match step.op {
            BinOp::Add(_) | BinOp::Sub(_) if is_field(&step.left) => &step.right,
            BinOp::Add(_)
                if is_field(&step.right) && matches!(unparenthesized(&step.left), Expr::Lit(_)) =>
            {
                &step.left
            }
            _ => return None,
        };
        (self.is_arithmetic(amount) && !self.is_update(field, amount))
            .then_some((step.op, unparenthesized(amount)))
    }

    /// Whether `field = value` computes the field from itself, and so can be one atomic update.
    pub fn is_update(&self, field: FieldId, value: &Expr) -> bool {
        self.is_arithmetic(value) && self.scan(value).effects.contains_key(&field)
    }
}

fn exchange(call: &syn::ExprCall) -> Option<(&Expr, How<'_>)> {
    let Expr::Path(syn::ExprPath { qself: None, path, .. }) = &*call.func else { return None };
    let name = text::of(path);
    let name = ["::", "std::", "core::"]
        .iter()
        .fold(&*name, |name, prefix| name.trim_start_matches(prefix));
    let value = match (name, call.args.len()) {
        ("mem::take", 1) => None,
        ("mem::replace", 2) => Some(&call.args[1]),
        _ => return None,
    };
    match &call.args[0] {
        Expr::Reference(borrow) if borrow.mutability.is_some() => {
            Some((&borrow.expr, How::Exchange { function: path, value }))
        }
        _ => None,
    }
}
