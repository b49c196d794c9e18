//! Mistakes that deserve a better message than rustc would give.

mod escapes;
mod guards;
mod warnings;

use proc_macro2::{Spacing, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Ident};

use crate::access::is_self;
use crate::standard::macros::{self, Macro, Piece, Unlocked, Wait};
use crate::syntax::{Effect, Errors, Method, MethodId, Monitor, Receiver, attributes};
use crate::tokens;
pub use warnings::{Warning, warnings};

pub fn check(monitor: &Monitor, errors: &mut Errors) {
    check_public_fields(monitor, errors);
    for method in &monitor.methods {
        if !method.is_operation && (method.receiver != Receiver::None || method.own.builds()) {
            attributes::check(&method.item.attrs, errors);
        }
        let name = &method.item.sig.ident;
        if method.is_recursive && (method.own.may_wait() || waits_below(monitor, method)) {
            errors.at(
                name,
                format!("`{name}` is recursive and waits; write the recursion as a loop"),
            );
        }
        escapes::check(monitor, method, errors);
        Body { monitor, method, errors, context: Context::Body, is_unlocked: false }
            .visit_block(&method.item.block);
    }
}

fn check_public_fields(monitor: &Monitor, errors: &mut Errors) {
    for (field, written) in
        monitor.fields.iter().zip(&monitor.item.fields).filter(|(it, _)| it.is_public)
    {
        if !field.frozen {
            errors.at(
                &written.vis,
                "a field that an operation writes is private; remove this, and add an operation \
                 that reads the field",
            );
        } else if !field.plain_data {
            errors.at(
                &written.vis,
                "a public field is plain data or `#[shared]`; add that attribute if nothing \
                 changes the field through `&`, or remove this",
            );
        }
    }
}

/// Each `name` of a `self.name = ..` or a `self.name += ..`, or the like, in a macro.
fn assigned_members(pieces: &[Piece]) -> Vec<Ident> {
    let in_piece = |(index, piece): (usize, &Piece)| match piece {
        Piece::Group(_, inner) | Piece::Call { arguments: inner, .. } => assigned_members(inner),
        Piece::Member { name, .. } => {
            let after = pieces[index + 1..].iter().map_while(|it| match it {
                Piece::Token(TokenTree::Punct(it)) => Some(it),
                _ => None,
            });
            let mut operator = String::new();
            for part in after {
                operator.push(part.as_char());
                if part.spacing() == Spacing::Alone {
                    break;
                }
            }
            let assigns = tokens::text::is_among("= += -= *= /= %= |= &= ^= <<= >>=", &operator);
            Vec::from_iter(assigns.then(|| name.clone()))
        }
        Piece::Token(_) => Vec::new(),
    };
    pieces.iter().enumerate().flat_map(in_piece).collect()
}

/// Whether a method calls one that waits and is not itself recursive.
fn waits_below(monitor: &Monitor, method: &Method) -> bool {
    let mut callees = method.own.calls.keys().map(|&id| monitor.method(id));
    callees.any(|callee| callee.usage.may_wait() && !callee.is_recursive)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Body,
    Closure,
    AsyncBlock,
    Guard,
    OnCancel,
    /// The arguments of a macro that may not evaluate them.
    Macro,
    Unlocked,
}

struct Body<'a> {
    monitor: &'a Monitor,
    method: &'a Method,
    errors: &'a mut Errors,
    context: Context,
    /// Whether this is within `unlocked!`, perhaps in a closure or a macro there.
    is_unlocked: bool,
}

impl Body<'_> {
    fn report(&mut self, error: Option<syn::Error>) {
        error.into_iter().for_each(|error| self.errors.push(error));
    }

    fn within(&mut self, context: Context, run: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.context, context);
        run(self);
        self.context = outer;
    }

    /// `what` waits, at `at`.
    fn check_wait_position(&mut self, at: impl ToTokens, what: &str) {
        let place = match (self.context, self.method.receiver) {
            (Context::Closure, _) => "in a closure; wait before the closure, or use a loop",
            (Context::AsyncBlock, _) => {
                "in an `async` block; move that code into an `async fn` of the monitor, and call \
                 that"
            }
            (Context::OnCancel, _) => {
                "in `on_cancel`, which runs while a future is dropped; only undo the earlier \
                 writes there"
            }
            (Context::Guard, _) => "in a guard; wait for one thing after the other",
            (Context::Macro, _) => "inside this macro; bind its result with `let` first",
            (Context::Unlocked, _) => "inside `unlocked!`; end that first",
            (Context::Body, Receiver::None) => "in a function without `self`; wait in an operation",
            (Context::Body, Receiver::Owned | Receiver::Dropped) => {
                "in a method that owns the monitor, since no other thread could end the wait; take \
                 `&self`"
            }
            (Context::Body, Receiver::Shared) => return,
        };
        self.errors.at(at, format!("{what} cannot be used {place}"));
    }

    fn check_call(&mut self, name: &Ident, callee: Option<MethodId>) {
        let Some(callee) = callee.map(|id| self.monitor.method(id)) else { return };
        let is_in_task = self.context == Context::AsyncBlock
            || self.method.is_async() && self.context != Context::Closure;
        if is_in_task && !callee.is_async() && callee.usage.has_guards {
            return self.errors.at(
                name,
                format!(
                    "`{name}` blocks its thread while it waits, which a task must not do; make it \
                     an `async fn`, with `#[blocking(name)]` for threads, and `.await` it"
                ),
            );
        }
        if self.method.receiver != Receiver::Shared || self.is_unlocked {
            return;
        }
        if self.monitor.methods_named(name, false).len() > 1 {
            self.errors
                .at(name, format!("several blocks have a method `{name}`; rename all but one"));
        } else if callee.usage.may_wait() {
            let what = if callee.usage.unlocks { "leaves the monitor" } else { "waits" };
            self.check_wait_position(name, &format!("`{name}` {what}, and so"));
        }
    }

    fn check_unlocked(&mut self, call: &syn::Macro, Unlocked { body, is_await, .. }: &Unlocked) {
        let what = if *is_await { "`.await`" } else { "`unlocked!`" };
        let problem = match (self.context, self.method.receiver) {
            (Context::Closure, _) => {
                "cannot be used in a closure; put the closure inside it, or use a loop"
            }
            (Context::AsyncBlock, _) => {
                "cannot be used in an `async` block; put the block inside it"
            }
            (Context::OnCancel, _) => {
                "cannot be used in `on_cancel`, which runs while a future is dropped; only undo \
                 the earlier writes there"
            }
            (Context::Guard, _) => "cannot be used in a guard; compute the value before the wait",
            (Context::Macro, _) => {
                "cannot be used inside this macro; bind its result with `let` first"
            }
            (Context::Unlocked, _) => "is already in force here; remove this one",
            (Context::Body, Receiver::Shared) => "",
            (Context::Body, _) => "has nothing to release outside an operation; remove it",
        };
        if !problem.is_empty() {
            return self.errors.at(&call.path, format!("{what} {problem}"));
        }
        let (what, assigned) = match body {
            Expr::Macro(it) if *is_await => (
                format!("`{}!` awaits and", tokens::text::of(&it.mac.path)),
                assigned_members(&macros::pieces(it.mac.tokens.clone())),
            ),
            _ => (what.to_owned(), Vec::new()),
        };
        let (usage, mentions) =
            (self.monitor.scan_unlocked(body), tokens::idents(body.to_token_stream()));
        for &id in usage
            .effects
            .keys()
            .chain(usage.lengths.iter().filter(|it| !usage.effects.contains_key(it)))
        {
            let field = self.monitor.field(id);
            let name = mentions
                .windows(2)
                .find(|it| it[0] == "self" && it[1] == field.ident)
                .map_or(&field.ident, |it| &it[1]);
            if usage.effects.get(&id) == Some(&Effect::Write) || assigned.contains(&field.ident) {
                self.errors.at(
                    name,
                    format!(
                        "{what} holds no lock, so it cannot write `{name}`; assign its result \
                         after it"
                    ),
                );
            } else if !field.needs_no_lock() {
                let otherwise = if field.plain_data {
                    ""
                } else {
                    ", or mark the field `#[shared]` if its methods only read"
                };
                self.errors.at(
                    name,
                    format!(
                        "{what} holds no lock, so it cannot name `{name}`, which an operation \
                         writes; copy or clone what it needs before it{otherwise}"
                    ),
                );
            }
        }
        self.is_unlocked = true;
        self.within(Context::Unlocked, |this| this.visit_expr(body));
        self.is_unlocked = false;
    }

    fn check_pieces(&mut self, pieces: &[Piece]) {
        for (index, piece) in pieces.iter().enumerate() {
            match piece {
                Piece::Token(token) if tokens::is_ident(token, "waituntil") => {
                    self.check_wait_position(token, "`waituntil!`");
                }
                Piece::Token(token)
                    if tokens::is_ident(token, "unlocked")
                        && pieces.get(index + 1).is_some_and(
                            |it| matches!(it, Piece::Token(it) if tokens::is_punct(it, '!')),
                        ) =>
                {
                    self.errors.at(
                        token,
                        "`unlocked!` cannot be used inside this macro; bind its result with `let` \
                         first",
                    );
                }
                Piece::Group(_, inner) => self.check_pieces(inner),
                Piece::Call { name, arguments, .. } => {
                    self.check_call(name, self.monitor.callee_named(name));
                    self.check_pieces(arguments);
                }
                _ => {}
            }
        }
    }

    fn check_guard(&mut self, wait: &Wait) {
        self.report(guards::impurity(self.monitor, &wait.guard));
        self.within(Context::Guard, |body| body.visit_expr(&wait.guard));
        match &wait.on_cancel {
            Some(undo) if self.method.is_async() => {
                self.within(Context::OnCancel, |body| body.visit_expr(undo))
            }
            Some(undo) => self.errors.at(
                undo,
                "only a future can be cancelled; remove `on_cancel`, or make this an `async fn`",
            ),
            None => {}
        }
    }
}

impl Visit<'_> for Body<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_)
                if escapes::lent_closure(self.monitor, self.method)
                    .is_some_and(|it| std::ptr::eq(it, expr)) =>
            {
                return;
            }
            Expr::Async(_) => {
                return self.within(Context::AsyncBlock, |body| visit::visit_expr(body, expr));
            }
            Expr::Closure(_) | Expr::Const(_) => {
                return self.within(Context::Closure, |body| visit::visit_expr(body, expr));
            }

            _ if let Some((callee, call)) = self.monitor.call_of(expr) => {
                self.check_call(&call.method, Some(callee))
            }
            Expr::Return(_) | Expr::Try(_) | Expr::Break(_) | Expr::Continue(_)
                if self.context == Context::Guard =>
            {
                self.errors.at(
                    expr,
                    "a guard cannot jump or return; move this into a helper that returns `bool`",
                );
            }
            Expr::Assign(assign)
                if self.method.receiver == Receiver::Shared && is_self(&assign.left) =>
            {
                self.errors.at(
                    &assign.left,
                    "`self` cannot be assigned in a monitor; write `*self = value` to replace its \
                     state",
                );
            }
            Expr::Verbatim(_) | Expr::TryBlock(_) | Expr::Yield(_) => {
                self.errors.at(
                    expr,
                    "a monitor cannot use this syntax; move it into a function outside the monitor",
                );
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        use crate::standard::macros::Known::{Assert, AssertEqual};
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                self.check_wait_position(&call.path, "`waituntil!`");
                wait.limit.iter().for_each(|(_, limit)| self.visit_expr(limit));
                self.check_guard(&wait);
            }
            Macro::Unlocked(Ok(unlocked)) => self.check_unlocked(call, &unlocked),
            Macro::Wait(Err(_)) | Macro::Unlocked(Err(_)) => {}
            Macro::Known(known, arguments) => {
                let always_evaluated = match known {
                    Assert => 1,
                    AssertEqual(_) => 2,
                    _ => 0,
                };
                for (index, argument) in arguments.iter().enumerate() {
                    let context =
                        if index < always_evaluated { self.context } else { Context::Macro };
                    self.within(context, |body| body.visit_expr(&argument.value));
                }
            }
            Macro::Unknown(pieces)
                if self.context == Context::Body
                    && self.method.receiver == Receiver::Shared
                    && self.method.is_async()
                    && macros::awaits(&pieces, &|_| true) =>
            {
                self.errors.at(
                    &call.path,
                    "a method of the monitor cannot be awaited inside this macro; bind its result \
                     with `let` first",
                )
            }
            Macro::Unknown(_)
                if self.is_unlocked
                    && macros::is_combinator(call)
                    && !tokens::mentions(&call.tokens, "waituntil") => {}
            Macro::Unknown(pieces) => {
                self.within(Context::Macro, |body| body.check_pieces(&pieces))
            }
        }
    }

    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(item) = item {
            self.visit_macro(&item.mac);
        }
    }
}
