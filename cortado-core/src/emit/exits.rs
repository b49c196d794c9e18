//! The ways in which a block can leave its function.

use syn::Expr;
use syn::visit::{self, Visit};

use crate::standard::macros::{self, Macro};

#[derive(Default)]
pub struct Exits {
    /// Whether the block may leave its function early.
    pub may_return: bool,
    /// Whether it may do so other than by a `return` of its own.
    pub may_return_unseen: bool,
    /// Whether it may declare something of which there must be only one, such as a `static`.
    pub may_declare: bool,
}

impl Exits {
    pub fn of(block: &syn::Block) -> Self {
        let mut traits = Self::default();
        traits.visit_block(block);
        traits
    }
}

impl Visit<'_> for Exits {
    fn visit_expr(&mut self, expr: &Expr) {
        self.may_return |= matches!(expr, Expr::Return(_) | Expr::Try(_));
        self.may_return_unseen |= matches!(expr, Expr::Try(_));
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, item: &syn::Item) {
        self.may_declare |= !matches!(item, syn::Item::Use(_) | syn::Item::Const(_));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(wait) => {
                wait.iter().flat_map(|it| &it.limit).for_each(|(_, limit)| self.visit_expr(limit))
            }
            Macro::Unlocked(unlocked) => unlocked.iter().for_each(|it| self.visit_expr(&it.body)),
            Macro::Known(known, arguments) => {
                self.may_return |= !known.is_modelled();
                self.may_return_unseen |= !known.is_modelled();
                arguments.iter().for_each(|it| self.visit_expr(&it.value));
            }
            Macro::Unknown(_) => {
                (self.may_return, self.may_return_unseen) = (true, true);
                self.may_declare |= !macros::is_write(call);
            }
        }
    }
}
