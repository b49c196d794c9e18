//! Makes a failing monitor smaller.

use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Expr, ImplItem, ItemImpl, Stmt};

use crate::monitor::Monitor;

/// Removes methods, statements and operands for as long as `fails` holds.
pub fn shrink(mut monitor: Monitor, mut fails: impl FnMut(&Monitor) -> bool) -> Monitor {
    let (mut site, mut shrank) = (0, false);
    loop {
        let mut candidate = monitor.clone();
        let mut cutter = Cutter { before_cut: Some(site) };
        cutter.visit_item_impl_mut(&mut candidate.block);
        match cutter.before_cut {
            None if fails(&candidate) => (monitor, shrank) = (candidate, true),
            None => site += 1,
            Some(_) if shrank => (site, shrank) = (0, false),
            Some(_) => return monitor,
        }
    }
}

struct Cutter {
    /// How many possible cuts to pass over; `None` once one is made.
    before_cut: Option<usize>,
}

impl Cutter {
    fn cuts(&mut self) -> bool {
        let is_due = self.before_cut == Some(0);
        self.before_cut = self.before_cut.and_then(|count| count.checked_sub(1));
        is_due
    }
}

impl VisitMut for Cutter {
    fn visit_item_impl_mut(&mut self, block: &mut ItemImpl) {
        let is_method =
            |item: &ImplItem| matches!(item, ImplItem::Fn(it) if it.sig.receiver().is_some());
        block.items.retain(|item| !(is_method(item) && self.cuts()));
        visit_mut::visit_item_impl_mut(self, block);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        for index in 0..block.stmts.len() {
            let inner = match &block.stmts[index] {
                Stmt::Expr(Expr::If(it), _) => Some(it.then_branch.stmts.clone()),
                Stmt::Expr(Expr::ForLoop(it), _) => Some(it.body.stmts.clone()),
                Stmt::Expr(Expr::While(it), _) => Some(it.body.stmts.clone()),
                _ => None,
            };
            for replacement in [Some(Vec::new()), inner].into_iter().flatten() {
                if self.cuts() {
                    block.stmts.splice(index..=index, replacement);
                    return;
                }
            }
        }
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Binary(binary) = expr
            && matches!(binary.op, BinOp::And(_) | BinOp::Or(_) | BinOp::BitXor(_))
            && let Some(operand) =
                [binary.left.clone(), binary.right.clone()].into_iter().find(|_| self.cuts())
        {
            *expr = *operand;
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
