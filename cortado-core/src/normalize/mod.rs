//! Gives each thing in a body one spelling, and numbers the waits. The result is what is emitted, so
//! every change here keeps the meaning exactly, or is marked for the emitter to undo.

mod awaits;
mod bindings;
mod destructuring;
mod guards;
pub mod patterns;
mod shadowing;
mod spawning;
mod whole_state;

use std::collections::BTreeMap;

use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Pat, Stmt, Token, parse_quote_spanned};

use crate::access::{self, dereferenced, is_self, unparenthesized};
use crate::ir::WaitId;
use crate::standard::macros::{self, Macro};
use crate::standard::types;
use crate::syntax::cfg::{self, Strip};
use crate::syntax::{Effect, Errors, Monitor, Receiver};
use crate::tokens::{self, generated_at, text};
use awaits::Awaiting;
use patterns::Binding;

pub fn normalize(monitor: &mut Monitor, errors: &mut Errors) {
    let (mut waits, mut written, mut is_replaced) = (0, BTreeMap::new(), false);
    for id in monitor.method_ids() {
        let method = monitor.method(id);
        let mut body = shadowing::rename_local_macros(&method.item.block);
        let mut normalize = Normalize {
            monitor,
            receiver: method.receiver,
            receiver_is_mutable: types::takes_mutable_self(&method.item.sig),
            receiver_is_counted: method.receiver == Receiver::Shared
                && types::takes_counted_self(&method.item.sig),
            awaiting: if method.receiver == Receiver::Shared && method.is_async() {
                Awaiting::EndsRegion
            } else {
                Awaiting::Freely
            },
            is_last: false,
            is_in_binding: false,
            waits: &mut waits,
            written: &mut written,
            is_replaced: &mut is_replaced,
            errors,
        };
        normalize.visit_block_mut(&mut body);
        monitor.methods[id.0].item.block = body;
    }
    (monitor.waits, monitor.written, monitor.is_replaced) = (waits, written, is_replaced);
}

struct Normalize<'a> {
    monitor: &'a Monitor,
    receiver: Receiver,
    receiver_is_mutable: bool,
    receiver_is_counted: bool,
    awaiting: Awaiting,
    /// Whether the statement at hand is the last of its block.
    is_last: bool,
    /// Whether it is one of those that stand for a guard that binds. Reports show only the guard.
    is_in_binding: bool,
    waits: &'a mut usize,
    written: &'a mut BTreeMap<String, String>,
    is_replaced: &'a mut bool,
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
            .or(self.monitor.async_callee_named(&method.ident))
            .filter(|_| self.monitor.is_own_path(&ty.ident.clone().into()))?;
        let arguments = call.args.iter().skip(1);
        Some(parse_quote_spanned!(method.span()=> #receiver.#method(#(#arguments),*)))
    }

    /// A macro's argument, which was only tokens when false `cfg`s were stripped.
    fn argument(&mut self, argument: &mut Expr) {
        Strip.visit_expr_mut(argument);
        self.visit_expr_mut(argument);
    }

    /// In a `&self` method, an unknown method of a `#[shared]` field gets only `&`.
    fn share_receiver(&self, expr: &mut Expr) {
        let is_shared = |it: &access::Use<'_>| {
            self.monitor.field(it.place.field).is_shared
                && self.monitor.effect(it) == Effect::MaybeWrite
        };
        if !self.receiver_is_mutable
            && self.receiver == Receiver::Shared
            && self.monitor.use_of(expr).is_some_and(|it| is_shared(&it))
            && let Expr::MethodCall(syn::ExprMethodCall { receiver: place, .. })
            | Expr::Call(syn::ExprCall { func: place, .. }) = expr
        {
            **place = parse_quote_spanned!(generated_at(place)=> (*&#place));
        }
    }

    /// `self.field.method(unlocked!(..))` would keep the field borrowed, so the arguments come first.
    fn hoist_arguments(&self, expr: &Expr) -> Option<Expr> {
        let Expr::MethodCall(call) = expr else { return None };
        self.monitor.place(&call.receiver).filter(|place| place.indices().next().is_none())?;
        let count = call.args.iter().rposition(|it| {
            let usage = self.monitor.scan(it);
            usage.unlocks || usage.suspends
        })? + 1;
        let (span, mut call) = (generated_at(&call.method), call.clone());
        let declarations = call.args.iter_mut().take(count).enumerate().map(|(index, argument)| {
            let name = quote::format_ident!("__argument_{index}", span = span);
            let value = std::mem::replace(argument, syn::parse_quote!(#name));
            quote_spanned!(span=> let #name = #value;)
        });
        let declarations: Vec<_> = declarations.collect();
        Some(parse_quote_spanned!(span=> ({ #(#declarations)* #call })))
    }

    fn enter_binding(&mut self, binding: &bindings::Binding) {
        self.is_in_binding = true;
        let [test, written] = &binding.guards;
        self.written.insert(text::of(test), text::of(written));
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
        self.share_receiver(expr);
        if let Some(replacement) = replacement.or_else(|| self.hoist_arguments(expr)) {
            *expr = replacement;
        }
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
        if self.receiver == Receiver::Shared
            && let Some(replacement) = whole_state::replacement(self.monitor, expr)
        {
            (*expr, *self.is_replaced) = (replacement, true);
        }

        if self.receiver_is_counted {
            spawning::hand_over_self(expr);
        }
        let outer = self.awaiting;
        let is_outside = matches!(expr, Expr::Macro(call) if self.awaits_within(&call.mac));
        self.awaiting = match expr {
            Expr::Async(_) | Expr::Closure(_) => Awaiting::InAnotherTask,
            _ if is_outside => Awaiting::Freely,
            _ => outer,
        };
        visit_mut::visit_expr_mut(self, expr);
        self.awaiting = outer;
        if is_outside {
            *expr = self.outside(expr.clone(), generated_at(expr));
        }
        self.show_await(expr);
        self.rewrite(expr);
    }

    fn visit_expr_if_mut(&mut self, branch: &mut syn::ExprIf) {
        let outer = self.is_in_binding;
        if let Expr::Macro(call) = unparenthesized(&branch.cond)
            && let Some(binding) = bindings::Binding::of(self.monitor, &call.mac)
            && binding.as_condition(branch)
        {
            self.enter_binding(&binding);
        }
        self.visit_expr_mut(&mut branch.cond);
        self.is_in_binding = outer;
        self.visit_block_mut(&mut branch.then_branch);
        branch.else_branch.iter_mut().for_each(|(_, it)| self.visit_expr_mut(it));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        let written = if self.is_in_binding { String::new() } else { text::outline(&*arm) };
        visit_mut::visit_arm_mut(self, arm);
        self.written.insert(text::outline(&*arm), written);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let count = block.stmts.len();
        for (index, statement) in block.stmts.iter_mut().enumerate() {
            self.is_last = index + 1 == count;
            self.visit_stmt_mut(statement);
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let outer = self.is_in_binding;
        let written = if outer { String::new() } else { text::outline(&*statement) };
        if let Stmt::Macro(syn::StmtMacro { mac, .. })
        | Stmt::Expr(Expr::Macro(syn::ExprMacro { mac, .. }), _) = statement
            && let Some(binding) = bindings::Binding::of(self.monitor, mac)
            && let Some(declaration) = binding.as_statement()
        {
            self.enter_binding(&binding);
            *statement = declaration;
        }
        if let Stmt::Macro(call) = statement
            && (as_match(&call.mac).is_some()
                || self.awaits_within(&call.mac)
                || !matches!(Macro::of(&call.mac), Macro::Unknown(_)))
        {
            let expr = syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() };
            let braced = matches!(call.mac.delimiter, syn::MacroDelimiter::Brace(_));
            let ends_block =
                call.semi_token.is_none() && self.awaits_within(&call.mac) && self.is_last;
            let semicolon =
                call.semi_token.or_else(|| (braced && !ends_block).then(Default::default));
            *statement = Stmt::Expr(Expr::Macro(expr), semicolon);
        }
        visit_mut::visit_stmt_mut(self, statement);
        if let Stmt::Local(local) = statement {
            self.split_destructuring(local);
            if let Some(init) = &mut local.init {
                self.show_borrow(&mut init.expr, [&local.pat]);
            }
        }
        self.is_in_binding = outer;
        self.written.insert(text::outline(&*statement), written);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) if wait.chain().is_some() => self.errors.at(
                call,
                match wait.limit {
                    Some(_) => {
                        "a wait that binds names and has a limit must be the whole condition of an \
                         `if`; use the names in its first branch"
                    }
                    None => {
                        "a wait that binds names must be a statement of its own; use the names \
                         after it"
                    }
                },
            ),
            Macro::Unlocked(Ok(mut unlocked)) => {
                unlocked.id = Some(WaitId(*self.waits));
                *self.waits += 2;
                let outer = std::mem::replace(&mut self.awaiting, Awaiting::Freely);
                self.argument(&mut unlocked.body);
                self.awaiting = outer;
                call.tokens = unlocked.into_token_stream();
            }
            Macro::Wait(Ok(mut wait)) => {
                wait.id = Some(WaitId(*self.waits));
                *self.waits += 1 + usize::from(wait.on_cancel.is_some());
                let written = text::of(&wait.guard);
                let written = self.written.get(&written).cloned().unwrap_or(written);
                self.argument(&mut wait.guard);
                guards::ask_flag_first(self.monitor, &mut wait.guard);
                self.written.insert(text::of(&wait.guard), written);
                wait.limit.iter_mut().for_each(|(_, limit)| self.argument(limit));
                wait.on_cancel.iter_mut().for_each(|it| self.argument(it));
                call.tokens = wait.into_token_stream();
            }
            Macro::Wait(Err(error)) | Macro::Unlocked(Err(error)) => self.errors.push(error),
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
