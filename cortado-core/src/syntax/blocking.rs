//! `#[blocking(name)]`: a plain method with the body of an `async fn`.

use std::collections::BTreeMap;

use quote::{ToTokens, format_ident};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, Ident, ImplItem, ImplItemFn, ItemImpl, parse_quote};

use super::Errors;
use crate::standard::macros::{self, Macro, Wait};
use crate::tokens::text;

fn is_mark(attribute: &Attribute) -> bool {
    attribute.path().is_ident("blocking")
}

fn functions(block: &ItemImpl) -> impl Iterator<Item = &ImplItemFn> {
    block.items.iter().filter_map(|it| if let ImplItem::Fn(it) = it { Some(it) } else { None })
}

/// The name of the plain twin of each `async fn` that has one. Those that a marked method awaits
/// get a private one, unless they are marked themselves.
pub struct Twins(BTreeMap<String, Ident>);

impl Twins {
    pub fn of(blocks: &[ItemImpl]) -> Self {
        let inherent = blocks.iter().filter(|it| it.trait_.is_none()).flat_map(functions);
        let all: BTreeMap<String, &ImplItemFn> = inherent
            .filter(|it| it.sig.asyncness.is_some() && it.sig.receiver().is_some())
            .map(|it| (text::name(&it.sig.ident), it))
            .collect();
        let marked = all.iter().filter_map(|(name, function)| {
            Some((name.clone(), function.attrs.iter().find(|it| is_mark(it))?.parse_args().ok()?))
        });
        let mut twins: BTreeMap<String, Ident> = marked.collect();
        let mut pending = Vec::from_iter(twins.keys().cloned());
        while let Some(caller) = pending.pop() {
            let mut awaited = Awaited(Vec::new());
            awaited.visit_block(&all[&caller].block);
            for name in awaited.0.into_iter().filter(|it| all.contains_key(it)) {
                twins.entry(name).or_insert_with_key(|name| {
                    pending.push(name.clone());
                    format_ident!("__{name}_blocking")
                });
            }
        }
        Self(twins)
    }
}

/// Removes the marks, and puts each twin after its original.
pub fn add_twins(block: &mut ItemImpl, twins: &Twins, errors: &mut Errors) {
    for mut member in std::mem::take(&mut block.items) {
        let twin = match &mut member {
            ImplItem::Fn(function) => twin(function, twins, block.trait_.is_some(), errors),
            _ => None,
        };
        block.items.extend([member].into_iter().chain(twin.map(ImplItem::Fn)));
    }
}

fn twin(
    original: &mut ImplItemFn,
    twins: &Twins,
    is_of_trait: bool,
    errors: &mut Errors,
) -> Option<ImplItemFn> {
    let marks: Vec<Attribute> = original.attrs.extract_if(.., |it| is_mark(it)).collect();
    let own = text::name(&original.sig.ident);
    let name = twins.0.get(&own).filter(|_| !is_of_trait);
    for mark in marks.iter().skip(usize::from(name.is_some())) {
        errors.at(
            mark,
            "write `#[blocking(name)]` once, on an `async fn` that takes `self` and is no trait's",
        );
    }
    let name = name?.clone();
    NameLines { method: &own, count: 0 }.visit_block_mut(&mut original.block);

    let mut twin = original.clone();
    (twin.sig.ident, twin.sig.asyncness) = (name, None);
    twin.attrs.retain(|it| !it.path().is_ident("doc"));
    if marks.is_empty() {
        twin.vis = syn::Visibility::Inherited;
        twin.attrs.retain(super::attributes::is_forwarded);
    } else {
        let summary =
            format!(" [`{own}`](Self::{own}) for a thread, which it blocks while it waits.");
        twin.attrs.insert(0, parse_quote!(#[doc = #summary]));
    }
    Unawait { twins, errors }.visit_block_mut(&mut twin.block);
    Some(twin)
}

/// The method of `self` that `future` is a call of.
fn callee(future: &Expr) -> Option<&Ident> {
    let is_self = |it: &Expr| text::of(it) == "self";
    match future {
        Expr::Paren(inner) => callee(&inner.expr),
        Expr::MethodCall(call) if is_self(&call.receiver) => Some(&call.method),
        Expr::Call(call) if call.args.first().is_some_and(is_self) => match &*call.func {
            Expr::Path(it)
                if it.path.segments.len() == 2 && it.path.segments[0].ident == "Self" =>
            {
                Some(&it.path.segments[1].ident)
            }
            _ => None,
        },
        _ => None,
    }
}

fn is_another_task(expr: &Expr) -> bool {
    matches!(expr, Expr::Async(_) | Expr::Closure(_))
}

struct Awaited(Vec<String>);

impl Visit<'_> for Awaited {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::Await(it) = expr {
            self.0.extend(callee(&it.base).map(text::name));
        }
        if !is_another_task(expr) {
            visit::visit_expr(self, expr);
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        macros::edit_expressions(&mut call.clone(), |it| self.visit_expr(it));
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

/// Gives a name to each fair line that has none, so that a twin's callers join the same one.
struct NameLines<'a> {
    method: &'a str,
    count: usize,
}

impl VisitMut for NameLines<'_> {
    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        macros::edit_expressions(call, |it| self.visit_expr_mut(it));
        if let Macro::Wait(Ok(wait @ Wait { fair: Some(None), .. })) = Macro::of(call) {
            self.count += 1;
            let name = format_ident!("__{}_{}", self.method, self.count);
            call.tokens = Wait { fair: Some(Some(name)), ..wait }.into_token_stream();
        }
    }
}

struct Unawait<'a> {
    twins: &'a Twins,
    errors: &'a mut Errors,
}

impl Unawait<'_> {
    fn refuse(&mut self, at: impl ToTokens) -> Expr {
        self.errors.at(
            at,
            "a `#[blocking]` method can await only this monitor's own methods, since a thread has \
             no executor; write the blocking method separately",
        );
        parse_quote!((loop {}))
    }
}

impl VisitMut for Unawait<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if is_another_task(expr) {
            return;
        }
        visit_mut::visit_expr_mut(self, expr);
        let Expr::Await(future) = expr else { return };
        let Some(old) = callee(&future.base).cloned() else {
            return *expr = self.refuse(future.await_token);
        };
        let Some(mut new) = self.twins.0.get(&text::name(&old)).cloned() else {
            return *expr = self.refuse(future.await_token);
        };
        new.set_span(old.span());
        *expr = (*future.base).clone();
        while let Expr::Paren(inner) = expr {
            *expr = (*inner.expr).clone();
        }
        match expr {
            Expr::MethodCall(call) => call.method = new,
            Expr::Call(call) => {
                if let Expr::Path(it) = &mut *call.func {
                    it.path.segments[1].ident = new
                }
            }
            _ => {}
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                call.tokens = Wait { on_cancel: None, ..wait }.into_token_stream()
            }
            Macro::Unknown(pieces)
                if macros::is_combinator(call) || macros::awaits(&pieces, &|_| true) =>
            {
                self.refuse(&call.path);
                *call = parse_quote!(::core::unreachable!());
            }
            _ => {}
        }
        macros::edit_expressions(call, |it| self.visit_expr_mut(it));
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
