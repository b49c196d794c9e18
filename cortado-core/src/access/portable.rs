//! Guards that a signaller can run on a sleeper's behalf, given shared references to its locals.

use syn::visit::{self, Visit};
use syn::{Expr, Ident};

use super::{call_graph, is_compound, unparenthesized};
use crate::standard::methods::{self, Kind};
use crate::standard::types;
use crate::syntax::{Method, Monitor};
use crate::tokens::{self, text};

/// Whether the guard only reads its locals, and neither it nor its helpers spell out anything that
/// belongs to a thread.
pub fn is_portable(monitor: &Monitor, guard: &Expr, is_local: &dyn Fn(&Ident) -> bool) -> bool {
    let usage = monitor.with_callees(monitor.scan(guard));
    let mut helpers = call_graph::callees(monitor, usage.calls.keys().copied());
    helpers.extend(usage.calls.keys());
    let mut check = Check { is_local, is_portable: !(usage.reaches_all || usage.uses_handle) };
    check.visit_expr(guard);
    let mut helpers = helpers.into_iter().map(|id| &monitor.method(id).item);
    check.is_portable
        && !names_thread(guard)
        && helpers.all(|it| {
            !names_thread(&it.block)
                && !it.sig.inputs.iter().skip(1).any(|it| text::of(it).contains("&mut"))
        })
}

/// How a suspended task shows one of its parameters. Its future may be forgotten, so it can show
/// nothing that is borrowed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Showing {
    /// A `&str` is copied, if it is short.
    AsText,
    /// Plain data that nothing else borrows is moved into the wait, and back.
    Moved,
}

/// That for the parameter `name`, unless it is a scalar or cannot be shown.
pub fn showing(method: &Method, guard: &Expr, name: &Ident) -> Option<Showing> {
    let is_it = |it: &&syn::PatType| matches!(&*it.pat, syn::Pat::Ident(it) if it.ident == *name && it.by_ref.is_none());
    let ty = &method.parameters().find(is_it)?.ty;
    let earlier = text_before(&method.item.block, guard);
    let is_fresh =
        !earlier.split(|it: char| !it.is_alphanumeric() && it != '_').any(|it| name == it);
    let is_owned =
        types::is_plain_data(ty) && types::scalar(ty).is_none() && !text::of(ty).contains('&');
    match types::unwrapped(ty) {
        _ if !is_fresh => None,
        syn::Type::Reference(it) if it.mutability.is_none() && text::of(&it.elem) == "str" => {
            Some(Showing::AsText)
        }
        _ => is_owned.then_some(Showing::Moved),
    }
}

/// The text of `block` up to the last place where `guard` stands.
pub fn text_before(block: &syn::Block, guard: &Expr) -> String {
    let mut all = text::of(block);
    all.truncate(all.rfind(&text::of(guard)).unwrap_or(all.len()));
    all
}

fn names_thread(code: &impl quote::ToTokens) -> bool {
    ["thread", "current", "with", "with_borrow"].iter().any(|word| tokens::mentions(code, word))
}

/// The variable that a place such as `a.b.c` belongs to.
pub fn root(place: &Expr) -> Option<&Ident> {
    match place {
        Expr::Field(access) => root(&access.base),
        Expr::Path(syn::ExprPath { qself: None, path, .. }) => path
            .get_ident()
            .filter(|it| *it != "self" && !text::name(it).starts_with(char::is_uppercase)),
        _ => None,
    }
}

struct Check<'a> {
    is_local: &'a dyn Fn(&Ident) -> bool,
    is_portable: bool,
}

impl Check<'_> {
    fn is_of_local(&self, place: &Expr) -> bool {
        match unparenthesized(place) {
            Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Index(syn::ExprIndex { expr: inner, .. })
            | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => self.is_of_local(inner),
            place => root(place).is_some_and(self.is_local),
        }
    }
}

impl Visit<'_> for Check<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.is_portable &= match expr {
            Expr::Assign(_)
            | Expr::Async(_)
            | Expr::Const(_)
            | Expr::RawAddr(_)
            | Expr::Unsafe(_) => false,
            Expr::Binary(it) => !is_compound(it.op),
            Expr::Reference(it) => it.mutability.is_none(),
            Expr::Call(it) => !self.is_of_local(&it.func),
            Expr::MethodCall(it) if self.is_of_local(&it.receiver) => {
                only_reads(&it.method.to_string())
            }
            Expr::Path(it) => it
                .path
                .get_ident()
                .is_none_or(|name| root(expr).is_some() || !(self.is_local)(name)),
            _ => true,
        };
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.is_portable &= !(self.is_local)(&binding.ident)
            && (binding.by_ref.is_none() || binding.mutability.is_none());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_macro(&mut self, _: &syn::Macro) {
        self.is_portable = false;
    }

    fn visit_item(&mut self, _: &syn::Item) {
        self.is_portable = false;
    }
}

/// Whether a method of this name takes `&self`, or a `Copy` value, in all of std.
fn only_reads(name: &str) -> bool {
    const ADVANCING: &str = "any all find position peek count into_iter";
    let is_modelled = methods::method(name).is_some_and(|it| it.kind != Kind::Mutate);
    is_modelled && !text::is_among(ADVANCING, name)
        || methods::is_scalar_method(crate::ir::Type::USIZE, name)
        || text::is_among("eq ne lt le gt ge to_lowercase to_uppercase eq_ignore_ascii_case", name)
}
