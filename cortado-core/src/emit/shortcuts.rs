//! Expressions that have a cheaper form with the same value.

use quote::{quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{BinOp, Expr, ExprBinary};

use super::body::{Body, Mode};
use crate::access::{How, unparenthesized};
use crate::ir::Type;
use crate::plan::Storage;
use crate::standard::types::Shape;
use crate::tokens::text;

impl Body<'_> {
    pub fn shortcut(&mut self, binary: &ExprBinary) -> Option<Expr> {
        use BinOp::{Eq, Ge, Gt, Le, Lt, Ne, Rem};
        match binary.op {
            _ if self.mode != Mode::Borrowed || self.emitter.is_for_lints => None,
            Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_) => self.against_bound(binary),
            Rem(_) => self.wrapped(binary),
            _ => None,
        }
    }

    /// Whether `expr` has the type `ty`, and the same value however often it is evaluated.
    fn is_steady(&self, expr: &Expr, ty: Type) -> bool {
        let (expr, monitor) = (unparenthesized(expr), self.emitter.monitor);
        let is_constant =
            |it: &crate::ir::Constant| Type::Int(it.ty) == ty && it.name == text::of(expr);
        match (monitor.use_of(expr), expr) {
            (Some(it), _) if it.is_length() => {
                ty == Type::USIZE && monitor.field(it.place.field).is_buffer
            }
            (Some(it), _) => {
                matches!(it.how, How::Value)
                    && it.place.path.is_empty()
                    && monitor.field(it.place.field).shape == Shape::Scalar(ty)
                    && !self.emitter.is_atomic(it.place.field)
            }
            (None, Expr::Lit(it)) => matches!(&it.lit, syn::Lit::Int(it) if it.suffix().is_empty()),
            (None, Expr::Path(_)) => self.emitter.program.constants.iter().any(is_constant),
            _ => false,
        }
    }

    /// A comparison of a count that has two halves, which seldom needs to look at the other side's.
    fn against_bound(&mut self, binary: &ExprBinary) -> Option<Expr> {
        let emitter = self.emitter;
        let count = |own: &Expr, other: &Expr| {
            let it = emitter.monitor.use_of(unparenthesized(own))?;
            let field = it.place.field;
            let is_count = match it.how {
                How::Method(call) => {
                    emitter.has_ends(field) && it.is_length() && call.method == "len"
                }
                How::Value => {
                    emitter.is_atomic(field)
                        && matches!(emitter.plan.storage[field.0], Storage::Split { .. })
                }
                _ => false,
            };
            (is_count && self.is_steady(other, emitter.program.field(field).ty()?))
                .then(|| self.local_for(field))
        };
        let on_the_left = count(&binary.left, &binary.right);
        let (handle, mut binary) =
            (on_the_left.clone().or_else(|| count(&binary.right, &binary.left))?, binary.clone());
        let (own, other) = match on_the_left {
            Some(_) => (&mut binary.left, &mut binary.right),
            None => (&mut binary.right, &mut binary.left),
        };
        self.visit_expr_mut(other);
        **own = Expr::Verbatim(quote!(#handle.against(#other)));
        Some(Expr::Binary(binary))
    }

    /// `(self.index + 1) % self.length`, which seldom needs a division.
    fn wrapped(&mut self, binary: &ExprBinary) -> Option<Expr> {
        let Expr::Binary(step @ ExprBinary { op: BinOp::Add(_), .. }) =
            unparenthesized(&binary.left)
        else {
            return None;
        };
        let is_field = |it: &Expr| {
            self.emitter.monitor.use_of(it).is_some() && self.is_steady(it, Type::USIZE)
        };
        if !(is_field(&step.left) && text::of(&step.right) == "1" && is_field(&binary.right)) {
            return None;
        }
        let (mut index, mut length) = (Expr::Binary(step.clone()), (*binary.right).clone());
        self.visit_expr_mut(&mut index);
        self.visit_expr_mut(&mut length);
        // A remainder by zero panics at the start of the expression.
        let start = quote::ToTokens::to_token_stream(&binary.left).into_iter().next()?.span();
        let runtime = syn::Ident::new("__rt", proc_macro2::Span::call_site().located_at(start));
        Some(Expr::Verbatim(quote_spanned!(start=> #runtime::wrapped(#index, #length))))
    }
}
