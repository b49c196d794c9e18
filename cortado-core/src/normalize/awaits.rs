//! An `.await` that is not on one of the monitor's own methods becomes an `unlocked!`.

use quote::quote_spanned;
use syn::visit::{self, Visit};
use syn::{Expr, parse_quote_spanned};

use super::Normalize;
use crate::access::{is_self, unparenthesized};
use crate::standard::macros::{self, Known, Macro, Piece};
use crate::tokens::{self, generated_at};

/// What an `.await` means where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Awaiting {
    /// It is directly in an operation.
    EndsRegion,
    /// It is in an `async` block or closure, which is no part of the operation.
    InAnotherTask,
    /// No region is open.
    Freely,
}

impl Normalize<'_> {
    /// `expr` has been normalized within.
    pub(super) fn show_await(&mut self, expr: &mut Expr) {
        let Expr::Await(future) = expr else { return };
        let (span, base) =
            (generated_at(&future.await_token), unparenthesized(&future.base).clone());
        if matches!(&base, Expr::MethodCall(it)
            if is_self(&it.receiver) && self.monitor.async_callee_named(&it.method).is_some())
        {
            // The parentheses make it a call from outside.
            *future.base = match self.awaiting {
                Awaiting::InAnotherTask => parse_quote_spanned!(span=> (#base)),
                _ => base,
            };
        } else if self.awaiting == Awaiting::EndsRegion {
            *expr = if matches!(base, Expr::Path(_)) || has_block_on_self(&base) {
                self.outside(expr.clone(), span)
            } else {
                let (operand, name) =
                    (future.base.clone(), quote::format_ident!("__future", span = span));
                *future.base = parse_quote_spanned!(span=> #name);
                let awaited = self.outside(expr.clone(), span);
                parse_quote_spanned!(span=> (match (#operand) { #name => #awaited }))
            };
        }
    }

    /// Whether all of the macro runs outside the monitor, since it awaits. An assertion is looked into.
    pub(super) fn awaits_within(&self, call: &syn::Macro) -> bool {
        let pieces = macros::pieces(call.tokens.clone());
        let is_own = |it: Option<&Piece>| {
            matches!(it, Some(Piece::Call { name, .. })
                if self.monitor.async_callee_named(name).is_some())
        };
        self.awaiting == Awaiting::EndsRegion
            && match Macro::of(call) {
                Macro::Wait(_)
                | Macro::Unlocked(_)
                | Macro::Known(Known::Assert | Known::AssertEqual(_), _) => false,
                _ => {
                    macros::is_combinator(call)
                        || macros::awaits(&pieces, &|_| true) && !macros::awaits(&pieces, &is_own)
                }
            }
    }

    pub(super) fn outside(&mut self, body: Expr, span: proc_macro2::Span) -> Expr {
        let id = proc_macro2::Literal::usize_unsuffixed(*self.waits);
        *self.waits += 2;
        let mac = syn::Macro {
            tokens: quote_spanned!(span=> @#id await #body),
            ..parse_quote_spanned!(span=> unlocked!())
        };
        Expr::Macro(syn::ExprMacro { attrs: Vec::new(), mac })
    }
}

/// Whether the future has an `async` block that uses `self`, and so cannot be made in the region.
fn has_block_on_self(future: &Expr) -> bool {
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_expr_async(&mut self, block: &syn::ExprAsync) {
            self.0 |= tokens::mentions(block, "self");
        }
    }
    let mut search = Search(false);
    visit::visit_expr(&mut search, future);
    search.0 && !has_region_end(future)
}

fn has_region_end(expr: &Expr) -> bool {
    ["unlocked", "waituntil"].iter().any(|it| tokens::mentions(expr, it))
}
