//! Rewrites bodies so that each thing has one spelling, and numbers the waits.

use std::collections::BTreeMap;

use proc_macro2::Span;
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Pat, Stmt, Token, UnOp, parse_quote_spanned};

use super::cfg::{self, Strip};
use super::macros::{self, Macro};
use super::types::{self, Shape};
use super::uses::{is_self, unparenthesized};
use super::{Errors, Monitor, Receiver, idioms, text};
use crate::ir::WaitId;

pub struct Normalize<'a> {
    pub monitor: &'a Monitor,
    pub receiver: Receiver,
    pub receiver_is_mutable: bool,
    /// The parameters that are written as standard sequences or strings, and never bound again.
    pub sized_parameters: Vec<syn::Ident>,
    pub waits: &'a mut usize,
    pub written: &'a mut BTreeMap<String, String>,
    pub errors: &'a mut Errors,
}

/// A span at the user's tokens, marked as generated so that lints pass over it.
pub fn generated_at(tokens: &impl Spanned) -> Span {
    Span::mixed_site().located_at(tokens.span())
}

impl Normalize<'_> {
    /// `match place { ref x }` borrows the place; spell that out.
    fn show_borrow<'p>(&self, scrutinee: &mut Expr, patterns: impl IntoIterator<Item = &'p Pat>) {
        if let Some(mutable) = borrows(patterns).filter(|_| self.monitor.place(scrutinee).is_some())
        {
            borrow(scrutinee, mutable);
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
            _ if nested && self.monitor.place(target).is_some() => return borrow(target, true),
            _ => return,
        };
        parts.into_iter().for_each(|part| self.show_targets(part, true));
    }

    /// `self.x = self.x + y` as `self.x += y`, and likewise for `-` and for `y + self.x`.
    fn as_compound(&self, assign: &syn::ExprAssign) -> Option<Expr> {
        let whole =
            |expr| self.monitor.place(expr).filter(|it| it.path.is_empty()).map(|it| it.field);
        let field = whole(&assign.left)?;
        let Expr::Binary(value) = unparenthesized(&assign.right) else { return None };
        let span = generated_at(&assign.eq_token);
        let (op, amount) = match value.op {
            BinOp::Add(_) if whole(&value.left) == Some(field) => {
                (quote_spanned!(span=> +=), &value.right)
            }
            BinOp::Add(_) if whole(&value.right) == Some(field) => {
                (quote_spanned!(span=> +=), &value.left)
            }
            BinOp::Sub(_) if whole(&value.left) == Some(field) => {
                (quote_spanned!(span=> -=), &value.right)
            }
            _ => return None,
        };
        let applies = matches!(self.monitor.field(field).shape, Shape::Scalar(_))
            && self.monitor.is_arithmetic(amount)
            && !self.monitor.is_update(field, amount);
        let (target, amount) = (&assign.left, unparenthesized(amount));
        applies.then(|| parse_quote_spanned!(span=> #target #op #amount))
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
        let parts =
            bound.map(|syn::FieldPat { member, pat, .. }| match reference(borrows([&**pat])) {
                Some(own) => (
                    quote_spanned!(span=> #own #source.#member),
                    quote_spanned!(span=> #own (#pat)),
                ),
                None => {
                    let outer = reference(mutable);
                    (quote_spanned!(span=> #outer #source.#member), quote!(#pat))
                }
            });
        let (values, patterns): (Vec<_>, Vec<_>) = parts.unzip();
        *init.expr = parse_quote_spanned!(span=> (#(#values,)*));
        local.pat = parse_quote_spanned!(span=> (#(#patterns,)*));
    }

    /// `parameter.len()` with its type spelled out, so that it can be modelled.
    fn as_usize(&self, expr: &Expr) -> Option<Expr> {
        let Expr::MethodCall(call) = expr else { return None };
        let Expr::Path(receiver) = &*call.receiver else { return None };
        let applies = call.method == "len"
            && call.args.is_empty()
            && self.sized_parameters.iter().any(|it| receiver.path.is_ident(it));
        applies
            .then(|| parse_quote_spanned!(generated_at(expr)=> (#expr as ::core::primitive::usize)))
    }

    /// A macro's argument, which was only tokens when false `cfg`s were stripped.
    fn argument(&mut self, argument: &mut Expr) {
        Strip.visit_expr_mut(argument);
        self.visit_expr_mut(argument);
    }

    /// Rewrites `expr` where it is written to have the type `expected`.
    pub fn expect(&self, expr: &mut Expr, expected: Option<&syn::Type>) {
        if let Some(replacement) = idioms::as_loop(self.monitor, expr, expected) {
            *expr = replacement;
        }
    }

    fn rewrite(&mut self, expr: &mut Expr) {
        self.expect(expr, None);
        if let Expr::MethodCall(call) = expr
            && let Some(branch) = idioms::as_branch(self.monitor, call)
        {
            *expr = branch;
        }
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
            Expr::Assign(assign) => {
                self.show_targets(&mut assign.left, false);
                self.as_compound(assign)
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
        if let Some(replacement) = replacement.or_else(|| self.as_usize(expr)) {
            *expr = replacement;
        }
    }
}

/// Whether any of the patterns may bind by `ref`, and if so whether mutably.
pub fn borrows<'p>(patterns: impl IntoIterator<Item = &'p Pat>) -> Option<bool> {
    struct Bindings(Option<bool>);
    impl Visit<'_> for Bindings {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            self.0 = self.0.max(binding.by_ref.map(|_| binding.mutability.is_some()));
            binding.subpat.iter().for_each(|(_, inner)| self.visit_pat(inner));
        }
        fn visit_macro(&mut self, _: &syn::Macro) {
            self.0 = Some(true);
        }
        fn visit_expr(&mut self, _: &Expr) {}
    }
    let mut bindings = Bindings(None);
    patterns.into_iter().for_each(|pattern| bindings.visit_pat(pattern));
    bindings.0
}

pub fn sized_parameters(method: &syn::ImplItemFn) -> Vec<syn::Ident> {
    struct Bound(Vec<syn::Ident>);
    impl Visit<'_> for Bound {
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            self.0.push(binding.ident.clone());
        }
    }
    let mut bound = Bound(Vec::new());
    bound.visit_block(&method.block);
    let parameters = method.sig.inputs.iter().filter_map(|input| match input {
        syn::FnArg::Typed(syn::PatType { pat, ty, .. }) if types::has_length(ty) => match &**pat {
            Pat::Ident(binding) if !bound.0.contains(&binding.ident) => Some(binding.ident.clone()),
            _ => None,
        },
        _ => None,
    });
    parameters.collect()
}

fn dereferenced(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

fn borrow(place: &mut Expr, mutable: bool) {
    let span = generated_at(place);
    let mutability = mutable.then(|| Token![mut](span));
    *place = parse_quote_spanned!(span=> *&#mutability #place);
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
                if let Pat::Type(typed) = &local.pat {
                    self.expect(&mut init.expr, Some(&typed.ty));
                }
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
                if let ([test], true) = (&mut arguments[..], is_assertion) {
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
