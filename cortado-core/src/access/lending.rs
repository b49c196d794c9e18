//! Borrows of the state that plainly outlive their region.

use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat, Stmt};

use super::{How, awaits, unparenthesized};
use crate::ir::FieldId;
use crate::standard::macros::Macro;
use crate::standard::types::{self, Shape};
use crate::syntax::{Method, Monitor};
use crate::tokens::text::{self, is_among};

/// Methods whose result borrows from their receiver, and those that pass such a borrow on.
const BORROWING: &str = "iter iter_mut get get_mut first first_mut last last_mut front front_mut \
                         back back_mut peek keys values values_mut as_ref as_mut as_deref as_str \
                         as_slice as_path as_bytes entry drain chars lines trim";
const KEEPING: &str = "unwrap expect take skip rev enumerate filter chain zip peekable";
/// Those that do too, where the result is an iterator.
const LAZY: &str =
    "map cloned copied filter_map flat_map flatten take_while skip_while map_while step_by";

pub struct Escape {
    pub field: FieldId,
    pub source: Expr,
    pub way: Way,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    AsResult,
    AcrossWait,
    AcrossUnlocked,
    AcrossAwait,
}

pub fn escapes(monitor: &Monitor, method: &Method) -> Vec<Escape> {
    let mut search = Search { monitor, method, found: Vec::new() };
    search.visit_block(&method.item.block);
    if let Some(Stmt::Expr(tail, None)) = method.item.block.stmts.last() {
        search.result(tail);
    }
    search.found
}

/// The field that the value of `expr` surely borrows from. `lazily`: it is an iterator or a closure.
fn lender(monitor: &Monitor, expr: &Expr, lazily: bool) -> Option<FieldId> {
    let expr = unparenthesized(expr);
    if let Some(it) = monitor.use_of(expr) {
        let holds_references = text::of(&monitor.field(it.place.field).ty).contains('&');
        let borrows = match it.how {
            How::Borrow { .. } => !holds_references || it.place.path.is_empty(),
            How::Method(call) => {
                let is_known = monitor.shape_of(&it.place) != Shape::Opaque
                    || monitor.field(it.place.field).is_shared;
                !holds_references && is_known && is_among(BORROWING, &call.method)
            }
            _ => false,
        };
        return borrows.then_some(it.place.field);
    }
    if let Some((callee, _)) = monitor.call_of(expr) {
        let callee = Some(monitor.method(callee))
            .filter(|it| it.returns_state_borrow() && !it.is_recursive)?;
        let Some(Stmt::Expr(tail, None)) = callee.item.block.stmts.last() else { return None };
        return lender(monitor, tail, lazily);
    }
    match expr {
        Expr::MethodCall(call)
            if is_among(KEEPING, &call.method) || lazily && is_among(LAZY, &call.method) =>
        {
            lender(monitor, &call.receiver, lazily)
        }
        Expr::Try(attempt) => lender(monitor, &attempt.expr, lazily),
        Expr::Call(call) if is_wrapper(&call.func, lazily) => {
            call.args.iter().find_map(|it| lender(monitor, it, lazily))
        }
        Expr::Closure(closure) if lazily => {
            let named = monitor.scan(&closure.body).effects.into_keys();
            named.min_by_key(|&it| monitor.field(it).needs_no_lock())
        }
        _ => None,
    }
}

/// Whether the function's result holds its argument.
pub fn is_wrapper(function: &Expr, lazily: bool) -> bool {
    let name = text::of(function);
    let is_lazy = ["Box::new", "Arc::new", "Rc::new", "from_fn", "repeat_with"]
        .iter()
        .any(|it| name.ends_with(it));
    is_among("Some Ok", &*name) || lazily && is_lazy
}

/// Whether the result is an `impl Trait` or a `dyn Trait`.
pub fn returns_hidden_type(method: &Method) -> bool {
    types::returns_opaque(&method.item.sig)
        || crate::tokens::mentions(&method.item.sig.output, "dyn")
}

struct Search<'m> {
    monitor: &'m Monitor,
    method: &'m Method,
    found: Vec<Escape>,
}

impl Search<'_> {
    fn note(&mut self, source: &Expr, lazily: bool, way: Way) {
        self.found.extend(lender(self.monitor, source, lazily).map(|field| Escape {
            field,
            source: source.clone(),
            way,
        }));
    }

    fn result(&mut self, result: &Expr) {
        let (signature, is_hidden) = (&self.method.item.sig, returns_hidden_type(self.method));
        let is_lazy = is_hidden
            && ["Iterator", "Fn"].iter().any(|it| text::of(&signature.output).contains(it));
        if self.method.is_operation
            && (types::borrows_from_receiver(signature, false)
                || types::returns_opaque(signature)
                || is_lazy)
        {
            self.note(result, is_lazy, Way::AsResult);
        }
    }

    /// Notes `source` if it is in use after one of `later` has ended the region. It is in use as long
    /// as the name that `pattern` binds, or throughout if it is the iterator of a loop.
    fn held(&mut self, source: &Expr, pattern: Option<&Pat>, later: &[Stmt]) {
        if lender(self.monitor, source, pattern.is_none()).is_none() {
            return;
        }
        let ends_region = |statement: &Stmt| {
            let expr = match statement {
                Stmt::Expr(expr, _) => expr,
                Stmt::Local(syn::Local { init: Some(init), .. }) => &init.expr,
                _ => return None,
            };
            let usage = self.monitor.with_callees(self.monitor.scan(expr));
            let branches = matches!(
                expr,
                Expr::If(_)
                    | Expr::Match(_)
                    | Expr::Block(_)
                    | Expr::Loop(_)
                    | Expr::While(_)
                    | Expr::ForLoop(_)
            );
            if usage.awaits || usage.suspends {
                return (!branches).then_some(Way::AcrossAwait);
            }
            let way = if usage.unlocks { Way::AcrossUnlocked } else { Way::AcrossWait };
            (matches!(expr, Expr::Macro(_) | Expr::MethodCall(_)) && usage.may_wait())
                .then_some(way)
        };
        let Some((end, way)) =
            later.iter().enumerate().find_map(|(at, it)| Some((at, ends_region(it)?)))
        else {
            return;
        };
        let is_used = match pattern.map(whole_binding) {
            None => !matches!(later.last(), Some(Stmt::Expr(Expr::Break(_) | Expr::Return(_), _))),
            Some(name) => name.is_some_and(|name| is_used_after(name, later, end)),
        };
        if is_used {
            self.note(source, pattern.is_none(), way);
        }
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_block(&mut self, block: &syn::Block) {
        for (index, statement) in block.stmts.iter().enumerate() {
            if let Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement {
                self.held(&init.expr, Some(pat), &block.stmts[index + 1..]);
            }
            self.visit_stmt(statement);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) => return,
            Expr::Return(syn::ExprReturn { expr: Some(result), .. }) => self.result(result),
            Expr::ForLoop(each) => self.held(&each.expr, None, &each.body.stmts),
            Expr::Match(choice) if let Some(future) = awaits::operand(choice) => {
                match awaits::source(self.monitor, future) {
                    Some(field) => self.found.push(Escape {
                        field,
                        source: future.clone(),
                        way: Way::AcrossAwait,
                    }),
                    None => awaits::inputs(future)
                        .into_iter()
                        .for_each(|it| self.note(it, false, Way::AcrossAwait)),
                }
            }
            Expr::If(syn::ExprIf { cond, then_branch: body, .. })
            | Expr::While(syn::ExprWhile { cond, body, .. }) => {
                if let Expr::Let(test) = &**cond {
                    self.held(&test.expr, Some(&test.pat), &body.stmts);
                }
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

fn is_used_after(name: &Ident, statements: &[Stmt], end: usize) -> bool {
    let mut mentions = Mentions { name, used: false, rebound: false };
    statements[..end].iter().for_each(|statement| mentions.visit_stmt(statement));
    mentions.used = false;
    // The arguments of a call that waits are evaluated before the wait.
    let last = match &statements[end] {
        Stmt::Expr(expr, _) => Some(expr),
        Stmt::Local(local) => local.init.as_ref().map(|it| &*it.expr),
        _ => None,
    };
    if let Some(Expr::Macro(call)) = last
        && matches!(Macro::of(&call.mac), Macro::Wait(_) | Macro::Unlocked(_))
    {
        mentions.visit_macro(&call.mac);
    }
    mentions.used |= last.is_some_and(|it| awaits::passes(it, name));
    if let Stmt::Local(local) = &statements[end] {
        mentions.rebound |= !mentions.used && whole_binding(&local.pat) == Some(name);
    }
    statements[end + 1..].iter().for_each(|statement| mentions.visit_stmt(statement));
    mentions.used && !mentions.rebound
}

/// The name in `name`, `name: Type` or `Some(name)`.
fn whole_binding(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(binding) => Some(&binding.ident),
        Pat::Type(typed) => whole_binding(&typed.pat),
        Pat::TupleStruct(variant) if variant.elems.len() == 1 => whole_binding(&variant.elems[0]),
        _ => None,
    }
}

struct Mentions<'a> {
    name: &'a Ident,
    used: bool,
    /// Whether the name is bound or assigned again.
    rebound: bool,
}

impl Visit<'_> for Mentions<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let is_name = |expr: &Expr| matches!(expr, Expr::Path(it) if it.path.is_ident(self.name));
        self.used |= is_name(expr);
        self.rebound |= matches!(expr, Expr::Assign(assign) if is_name(&assign.left));
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.rebound |= binding.ident == *self.name;
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                wait.on_cancel.iter().chain([&wait.guard]).for_each(|it| self.visit_expr(it))
            }
            Macro::Unlocked(Ok(unlocked)) => self.visit_expr(&unlocked.body),
            Macro::Known(_, arguments) => {
                for argument in &arguments {
                    self.visit_expr(&argument.value);
                    if let Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(format), .. }) =
                        &argument.value
                    {
                        self.used |= ['}', ':']
                            .iter()
                            .any(|end| format.value().contains(&format!("{{{}{end}", self.name)));
                    }
                }
            }
            _ => {}
        }
    }
}
