//! What a guard must not do.

use syn::Expr;
use syn::visit::{self, Visit};

use crate::access::{call_graph, is_self};
use crate::syntax::{Effect, Monitor};
use crate::tokens::text;

/// The first write or look at the clock, in the guard or in a helper that it calls.
pub fn impurity(monitor: &Monitor, guard: &Expr) -> Option<syn::Error> {
    let mut purity = Purity { monitor, found: None, in_guard: true };
    purity.visit_expr(guard);
    let direct: Vec<_> = monitor.scan(guard).calls.into_keys().collect();
    purity.in_guard = false;
    for helper in call_graph::callees(monitor, direct.iter().copied()).into_iter().chain(direct) {
        purity.visit_block(&monitor.method(helper).item.block);
    }
    purity.found
}

struct Purity<'a> {
    monitor: &'a Monitor,
    found: Option<syn::Error>,
    /// False within a helper, whose locals are its own.
    in_guard: bool,
}

impl Visit<'_> for Purity<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let reads_clock = match expr {
            Expr::Path(path) => {
                ["Instant::now", "SystemTime::now"].iter().any(|it| text::of(path).ends_with(it))
            }
            Expr::MethodCall(call) => call.method == "elapsed" && !is_self(&call.receiver),
            _ => false,
        };
        let writes =
            self.monitor.use_of(expr).is_some_and(|it| self.monitor.effect(&it) == Effect::Write);
        let message = if reads_clock {
            "a guard cannot read the clock, since nothing signals when time passes; use \
             `waituntil!(guard, deadline = instant)` or `timeout = duration`"
        } else if writes && self.in_guard {
            "a guard cannot write, since it may run any number of times; do this after the \
             `waituntil!`"
        } else if writes {
            "a guard calls this method, so it cannot write; do this after the `waituntil!`"
        } else {
            return visit::visit_expr(self, expr);
        };
        self.found.get_or_insert(syn::Error::new_spanned(expr, message));
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
