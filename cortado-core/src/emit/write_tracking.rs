//! Where a body notes that its region has written. The mark decides whether signals are sent and
//! whether a panic poisons, so it must come before any write can be followed by a panic, and
//! should not come before an argument check.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Expr;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;

use super::body::Body;
use super::names::local;
use crate::access::{How, Projection, Use, call_graph};
use crate::ir::{Access, FieldId, Op};
use crate::standard::macros::Macro;
use crate::standard::types::Shape;
use crate::syntax::Effect;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// It does not write, or the runtime marks.
    None,
    /// Before the statement that contains it.
    Before,
    /// Between its last operand and the write.
    AfterOperand,
    /// Once the index of its slot has been checked.
    AtSlot,
    /// Right after the store, which is of a scalar and runs no other code.
    After,
}

impl Body<'_> {
    pub fn mark(&self) -> TokenStream {
        let call = local("call");
        quote!(#call.wrote();)
    }

    pub fn mark_for(&self, it: &Use<'_>) -> Mark {
        let monitor = self.emitter.monitor;
        let field = monitor.field(it.place.field);
        let is_slot =
            field.has_slots && matches!(it.place.path.first(), Some(Projection::Index(_)));
        let writes = match monitor.effect(it) {
            Effect::Read => false,
            Effect::Lend => !field.plain_data && self.lends_to_unseen_code(it.place.field),
            Effect::MaybeWrite | Effect::Write => true,
        };
        let is_scalar = matches!(monitor.shape_of(&it.place), Shape::Scalar(_));
        match it.how {
            _ if !writes || self.in_guard || self.emitter.is_atomic(it.place.field) => Mark::None,

            How::Assign(_) | How::Compound(..) if is_scalar => Mark::After,
            _ if is_slot && monitor.effect(it) == Effect::Write && !self.emitter.is_for_lints => {
                Mark::AtSlot
            }
            How::Assign(_) | How::Method(_)
                if it.operands().last().is_some_and(|last| may_panic_plainly(last)) =>
            {
                Mark::AfterOperand
            }
            _ => Mark::Before,
        }
    }

    /// Rewrites an expression that runs on its own, as an arm or a closure's body does.
    pub fn marked_alone(&self, expr: &mut Expr) {
        let marks = self.must_mark(|marks| marks.visit_expr(expr));
        Self { is_marked: self.is_marked || marks, ..*self }.visit_expr_mut(expr);
        if marks {
            let mark = self.mark();
            *expr = Expr::Verbatim(quote!({ #mark #expr }));
        }
    }

    /// Whether some region that runs this method lends `field` and runs unseen code, which could
    /// then write to a `Cell` in it.
    fn lends_to_unseen_code(&self, field: FieldId) -> bool {
        let (monitor, program) = (self.emitter.monitor, self.emitter.program);
        let mut regions = self.emitter.protocol.regions.iter().filter(|region| {
            region.writes(field) && region.ops(program).any(|(_, op)| *op == Op::Foreign)
        });
        regions.any(|region| {
            let mut lends = region.ops(program).filter(|(_, op)| {
                matches!(op, Op::Touch(lent, Access::Lend | Access::Write) if *lent == field)
            });
            lends.any(|(node, _)| {
                let lenders = || {
                    monitor
                        .method_ids()
                        .filter(|&id| monitor.method(id).name() == program.statement(node).method)
                };
                lenders().any(|it| it == self.id)
                    || call_graph::callees(monitor, lenders()).contains(&self.id)
            })
        })
    }

    /// Whether a mark must come before the code that `visit` shows.
    pub fn must_mark(&self, visit: impl FnOnce(&mut Marks<'_>)) -> bool {
        let mut marks = Marks { body: *self, found: false };
        if self.shares_state() && !self.in_guard {
            visit(&mut marks);
        }
        marks.found
    }
}

/// Whether `expr` may panic, and can be passed through a generic function without upsetting the
/// inference of a closure's type.
fn may_panic_plainly(expr: &Expr) -> bool {
    #[derive(Default)]
    struct Search {
        may_panic: bool,
        has_closure: bool,
    }
    impl Visit<'_> for Search {
        fn visit_expr(&mut self, expr: &Expr) {
            match expr {
                Expr::Closure(_) => self.has_closure = true,
                // A method's result is typed by its receiver, whatever closures it is given.
                Expr::MethodCall(_) | Expr::Macro(_) | Expr::Index(_) | Expr::Binary(_) => {
                    self.may_panic = true
                }
                Expr::Call(call) => {
                    self.may_panic |=
                        !["Some", "Ok", "Err"].contains(&&*crate::tokens::text::of(&call.func));
                    visit::visit_expr(self, expr);
                }
                _ => visit::visit_expr(self, expr),
            }
        }
    }
    let mut search = Search::default();
    search.visit_expr(expr);
    search.may_panic && !search.has_closure
}

/// Looks through one statement, but not into the statements, match arms and closures within it.
pub struct Marks<'a> {
    body: Body<'a>,
    found: bool,
}

impl Marks<'_> {
    /// Whether a macro is given a field, or has one in a definition that it may use.
    fn may_write(&self, call: &syn::Macro) -> bool {
        !self.body.emitter.monitor.scan_expansion(self.body.id, call).handed_over.is_empty()
    }
}

impl Visit<'_> for Marks<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(it) = self.body.emitter.monitor.use_of(expr) {
            self.found |= self.body.mark_for(&it) == Mark::Before;
            return it
                .place
                .indices()
                .chain(it.operands())
                .for_each(|operand| self.visit_expr(operand));
        }
        visit::visit_expr(self, expr);
    }

    fn visit_block(&mut self, _: &syn::Block) {}

    fn visit_expr_closure(&mut self, _: &syn::ExprClosure) {}

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.visit_pat(&arm.pat);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(wait) => wait
                .iter()
                .flat_map(|wait| &wait.limit)
                .for_each(|(_, limit)| self.visit_expr(limit)),
            Macro::Unlocked(_) => {}
            Macro::Known(known, arguments) => {
                arguments.iter().for_each(|argument| self.visit_expr(&argument.value));
                self.found |= !known.is_modelled() && self.may_write(call);
            }
            Macro::Unknown(_) => self.found |= self.may_write(call),
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
