//! Gives each thing in a body one spelling, and numbers the waits. The result is what is emitted, so
//! every change here keeps the meaning exactly, or is marked for the emitter to undo.

pub mod patterns;
mod shadowing;

use std::collections::BTreeMap;

use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Pat, Stmt, Token, UnOp, parse_quote_spanned};

use crate::access::{self, is_self, unparenthesized};
use crate::ir::WaitId;
use crate::standard::macros::{self, Macro};
use crate::standard::types;
use crate::syntax::cfg::{self, Strip};
use crate::syntax::{Errors, Monitor, Receiver};
use crate::tokens::{self, generated_at, text};
use patterns::Binding;

pub fn normalize(monitor: &mut Monitor, errors: &mut Errors) {
    let (mut waits, mut written) = (0, BTreeMap::new());
    for id in monitor.method_ids() {
        let method = monitor.method(id);
        let mut body = shadowing::rename_local_macros(&method.item.block);
        let mut normalize = Normalize {
            monitor,
            receiver: method.receiver,
            receiver_is_mutable: types::takes_mutable_self(&method.item.sig),
            waits: &mut waits,
            written: &mut written,
            errors,
        };
        normalize.visit_block_mut(&mut body);
        monitor.methods[id.0].item.block = body;
    }
    (monitor.waits, monitor.written) = (waits, written);
}

struct Normalize<'a> {
    monitor: &'a Monitor,
    receiver: Receiver,
    receiver_is_mutable: bool,
    waits: &'a mut usize,
    written: &'a mut BTreeMap<String, String>,
    errors: &'a mut Errors,
}

impl Normalize<'_> {
    /// `match place { ref x }` borrows the place; spell that out.
    fn show_borrow<'p>(&self, scrutinee: &mut Expr, patterns: impl IntoIterator<Item = &'p Pat>) {
        if let Some(binding) =
            patterns::strongest(patterns).filter(|_| self.monitor.place(scrutinee).is_some())
        {
            borrow(scrutinee, binding);
        }
    }

    /// `(self.a, b) = ..` writes each place in it.
    fn show_targets(&self, target: &mut Expr, nested: bool) {
        let parts: Vec<&mut Expr> = match target {
            Expr::Paren(inner) => return self.show_targets(&mut inner.expr, nested),
            Expr::Tuple(tuple) => tuple.elems.iter_mut().collect(),
            Expr::Array(array) => array.elems.iter_mut().collect(),
            Expr::Call(call) => call.args.iter_mut().collect(),
            Expr::Struct(literal) => {
                literal.fields.iter_mut().map(|field| &mut field.expr).collect()
            }
            _ if nested && self.monitor.place(target).is_some() => {
                return borrow(target, Binding::RefMut);
            }
            _ => return,
        };
        parts.into_iter().for_each(|part| self.show_targets(part, true));
    }

    /// `Self::method(self, ..)` as `self.method(..)`.
    fn as_method_call(&self, call: &syn::ExprCall) -> Option<Expr> {
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = &*call.func else { return None };
        let [ty, method] = path.segments.iter().collect::<Vec<_>>()[..] else { return None };
        let receiver = call.args.first().filter(|first| is_self(first))?;
        self.monitor
            .callee_named(&method.ident)
            .filter(|_| self.monitor.is_own_path(&ty.ident.clone().into()))?;
        let arguments = call.args.iter().skip(1);
        Some(parse_quote_spanned!(method.span()=> #receiver.#method(#(#arguments),*)))
    }

    /// `let Self { a, b, .. } = self` as a tuple of borrows.
    fn split_destructuring(&self, local: &mut syn::Local) {
        let (Pat::Struct(pattern), Some(init)) = (&local.pat, &mut local.init) else { return };
        let span = generated_at(&init.expr);
        let (source, mutable) = match &*init.expr {
            Expr::Reference(it) => (unparenthesized(&it.expr), Some(it.mutability.is_some())),
            other if is_self(other) => (other, Some(self.receiver_is_mutable)),
            other => (other, None),
        };
        let source = dereferenced(source).unwrap_or(source);
        if !is_self(source) || !self.monitor.is_own_path(&pattern.path) {
            return;
        }
        let mutable = mutable.filter(|_| self.receiver == Receiver::Shared || !is_self(&init.expr));
        let reference = |mutable: Option<bool>| {
            mutable
                .map(|it| if it { quote_spanned!(span=> &mut) } else { quote_spanned!(span=> &) })
        };
        let bound = pattern.fields.iter().filter(|field| !matches!(*field.pat, Pat::Wild(_)));
        let parts = bound.map(|syn::FieldPat { member, pat, .. }| {
            match reference(patterns::strongest([&**pat]).map(|it| it != Binding::Ref)) {
                Some(own) => (
                    quote_spanned!(span=> #own #source.#member),
                    quote_spanned!(span=> #own (#pat)),
                ),
                None => {
                    let outer = reference(mutable);
                    (quote_spanned!(span=> #outer #source.#member), quote!(#pat))
                }
            }
        });
        let (values, patterns): (Vec<_>, Vec<_>) = parts.unzip();
        *init.expr = parse_quote_spanned!(span=> (#(#values,)*));
        local.pat = parse_quote_spanned!(span=> (#(#patterns,)*));
    }

    /// `Self { a, ..self }` as `Self { a, b: self.b }`, which moves or copies the same fields.
    fn spell_out_base(&self, literal: &mut syn::ExprStruct) {
        let base = literal.rest.as_deref().map(|base| dereferenced(base).unwrap_or(base)).cloned();
        let Some(base) =
            base.filter(|base| is_self(base) && self.monitor.is_own_path(&literal.path))
        else {
            return;
        };
        (literal.dot2_token, literal.rest) = (None, None);
        for field in &self.monitor.fields {
            let is_given = |it: &syn::FieldValue| matches!(&it.member, syn::Member::Named(it) if text::name(it) == text::name(&field.ident));
            if !literal.fields.iter().any(is_given) {
                let mut name = field.ident.clone();
                name.set_span(generated_at(&base));
                literal.fields.push(parse_quote_spanned!(name.span()=> #name: #base.#name));
            }
        }
    }

    /// A macro's argument, which was only tokens when false `cfg`s were stripped.
    fn argument(&mut self, argument: &mut Expr) {
        Strip.visit_expr_mut(argument);
        self.visit_expr_mut(argument);
    }

    fn rewrite(&mut self, expr: &mut Expr) {
        let replacement = match expr {
            Expr::Field(syn::ExprField { base, .. })
            | Expr::MethodCall(syn::ExprMethodCall { receiver: base, .. }) => {
                let inner = unparenthesized(base);
                let inner = dereferenced(inner).unwrap_or(inner);
                if is_self(inner) {
                    **base = inner.clone();
                }
                None
            }
            Expr::Call(call) => self.as_method_call(call),
            Expr::Struct(literal) => {
                self.spell_out_base(literal);
                None
            }
            Expr::Assign(assign) => {
                self.show_targets(&mut assign.left, false);
                None
            }
            Expr::Match(choice) => {
                self.show_borrow(&mut choice.expr, choice.arms.iter().map(|arm| &arm.pat));
                None
            }
            Expr::Let(test) => {
                self.show_borrow(&mut test.expr, [&*test.pat]);
                None
            }
            _ => None,
        };
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
    }
}

fn dereferenced(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

fn borrow(place: &mut Expr, binding: Binding) {
    let (span, implied) = (generated_at(place), access::implied());
    let kind = match binding {
        Binding::Ref => quote!(),
        Binding::Unknown => quote!(raw mut),
        Binding::RefMut => quote!(mut),
    };
    *place = parse_quote_spanned!(span=> *#implied &#kind #place);
}

/// `matches!` as the `match` that it stands for.
fn as_match(call: &syn::Macro) -> Option<Expr> {
    macros::name_under(call, &["std", "core"]).filter(|name| name == "matches")?;
    let parser = |input: ParseStream<'_>| {
        let scrutinee: Expr = input.parse()?;
        input.parse::<Token![,]>()?;
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        let guard = match input.parse::<Option<Token![if]>>()? {
            Some(keyword) => input.parse::<Expr>().map(|guard| Some(quote!(#keyword #guard)))?,
            None => None,
        };
        input.parse::<Option<Token![,]>>()?;
        syn::parse2(quote_spanned! {generated_at(&call.path)=>
            (match (#scrutinee) { #pattern #guard => true, _ => false })
        })
    };
    parser.parse2(call.tokens.clone()).ok()
}

impl VisitMut for Normalize<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        // rustc ignores the invisible group of a `macro_rules!` fragment when it comes back from a
        // procedural macro, so the code that runs could differ from the code that was proved.
        while let Expr::Group(group) = expr {
            let inner = &group.expr;
            *expr = match **inner {
                Expr::Lit(ref it) if !text::of(it).starts_with('-') => (**inner).clone(),
                Expr::Path(_) | Expr::Group(_) | Expr::Block(_) | Expr::Macro(_) => {
                    (**inner).clone()
                }
                _ => parse_quote_spanned!(generated_at(inner)=> (#inner)),
            };
        }
        if let Expr::Macro(call) = expr
            && let Some(choice) = as_match(&call.mac)
        {
            *expr = choice;
            Strip.visit_expr_mut(expr);
        }
        visit_mut::visit_expr_mut(self, expr);
        self.rewrite(expr);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let written = text::outline(&*statement);
        if let Stmt::Macro(call) = statement
            && (as_match(&call.mac).is_some() || !matches!(Macro::of(&call.mac), Macro::Unknown(_)))
        {
            let expr = syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() };
            let braced = matches!(call.mac.delimiter, syn::MacroDelimiter::Brace(_));
            let semicolon = call.semi_token.or_else(|| braced.then(Default::default));
            *statement = Stmt::Expr(Expr::Macro(expr), semicolon);
        }
        visit_mut::visit_stmt_mut(self, statement);
        if let Stmt::Local(local) = statement {
            self.split_destructuring(local);
            if let Some(init) = &mut local.init {
                self.show_borrow(&mut init.expr, [&local.pat]);
            }
        }
        self.written.insert(text::outline(&*statement), written);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(mut wait)) => {
                wait.id = Some(WaitId(*self.waits));
                *self.waits += 1;
                let written = text::of(&wait.guard);
                self.argument(&mut wait.guard);
                self.written.insert(text::of(&wait.guard), written);
                wait.limit.iter_mut().for_each(|(_, limit)| self.argument(limit));
                call.tokens = wait.into_token_stream();
            }
            Macro::Wait(Err(error)) => self.errors.push(error),
            Macro::Known(_, mut arguments) => {
                arguments.retain(|argument| !cfg::is_off(&argument.value));
                // With no message of its own, an assertion quotes its condition as the user wrote it.
                let is_assertion = call
                    .path
                    .segments
                    .last()
                    .is_some_and(|it| it.ident == "assert" || it.ident == "debug_assert");
                let mut message = None;
                if let ([test], true) =
                    (&mut arguments[..], is_assertion && tokens::mentions(&call.tokens, "self"))
                {
                    let text = format!("assertion failed: {}", text::of(&test.value))
                        .replace('{', "{{")
                        .replace('}', "}}");
                    (test.after, message) = (None, Some(quote!(, #text)));
                }
                arguments.iter_mut().for_each(|argument| self.argument(&mut argument.value));
                call.tokens = quote!(#(#arguments)* #message);
            }
            Macro::Unknown(_) => {}
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
