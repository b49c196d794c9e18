//! An `async fn` that begins with its only wait. Each attempt at it is an operation of its own, with no
//! `.await` inside, and so compiles as a plain one does.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

use super::Emitter;
use super::body::Body;
use super::layout::Part;
use super::names::{local, located, quiet, state_field};
use super::tasks::{Keys, is_supervised, new_waiter};
use super::waits::{Loop, Parts};
use crate::standard::macros::{Macro, Wait};
use crate::standard::types;
use crate::syntax::MethodId;
use crate::tokens;

impl Emitter<'_> {
    /// The wait at which the operation may be given up and begun again, and where that is.
    pub fn opening_wait(&self, id: MethodId) -> Option<(Wait, Span)> {
        let method = self.monitor.method(id);
        let (call, is_in_loop) = first_in_block(&method.item.block, false)?;
        let Macro::Wait(Ok(wait)) = Macro::of(call) else { return None };
        // The limit is worked out once, before the first attempt.
        let has_own_limit = wait.limit.iter().all(|(_, it)| !tokens::mentions(it, "self"));
        let applies = method.is_async()
            && method.usage.waits.len() == 1
            && !is_supervised(method)
            && !types::takes_counted_self(&method.item.sig)
            && has_own_limit
            && !(is_in_loop && (wait.limit.is_some() || wait.fair.is_some()));
        applies.then(|| (wait, call.path.span()))
    }
}

/// The macro that is evaluated before anything else, if one plainly is, and whether that is in a loop.
fn first_in_block(block: &syn::Block, is_in_loop: bool) -> Option<(&syn::Macro, bool)> {
    // The limit and the signallers' test stand outside the block, where its items are not in scope.
    let may_declare = |it: &Stmt| matches!(it, Stmt::Item(_) | Stmt::Macro(_));
    if block.stmts.iter().any(may_declare) {
        return None;
    }
    let mut expr = match block.stmts.first()? {
        Stmt::Expr(expr, _) => expr,
        Stmt::Local(local) => &local.init.as_ref()?.expr,
        Stmt::Macro(_) | Stmt::Item(_) => return None,
    };
    loop {
        expr = match expr {
            Expr::Macro(call) => return Some((&call.mac, is_in_loop)),
            Expr::Loop(it) => return first_in_block(&it.body, true),
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Let(syn::ExprLet { expr, .. })
            | Expr::Match(syn::ExprMatch { expr, .. })
            | Expr::If(syn::ExprIf { cond: expr, .. })
            | Expr::MethodCall(syn::ExprMethodCall { receiver: expr, .. }) => expr,
            _ => return None,
        };
    }
}

fn attempt_label() -> syn::Lifetime {
    syn::Lifetime::new("'__attempt", Span::mixed_site())
}

impl Body<'_> {
    /// Repeats the operation's `statements`, with a pause between, until they get past the wait.
    pub fn in_attempts(mut self, statements: TokenStream) -> TokenStream {
        let emitter = self.emitter;
        let opening =
            emitter.opening_wait(self.id).filter(|_| self.restarts).and_then(|(wait, span)| {
                let id = wait.id?;
                Some((emitter.plan.queue_of(id)?, emitter.program.waits[id.0].line, wait, span))
            });
        let Some((queue, line, wait, span)) = opening else { return statements };
        let [own, waiter, keys, result] = ["monitor", "waiter", "keys", "result"].map(local);
        let part = |part| {
            let (state, path) = (state_field(), emitter.layout.path(part));
            quote!(&#own.#state.#path)
        };
        let (limit, line) = (self.limit(&wait, span), line.map(|it| part(Part::Line(it))));
        let (new, sleepers) = (new_waiter(&wait, limit, line, span), part(Part::Queue(queue)));
        let (Keys { test, unpack, .. }, label, quiet) =
            (self.keys(queue, &wait.guard), attempt_label(), quiet());
        let (ty, receiver) =
            (&emitter.block.own_type, self.method.item.sig.receiver().map(|it| it.self_token));
        let result_type = super::signatures::result_type(&self.method.item.sig);
        quote! {
            let #own: &#ty = &*#receiver;
            #new
            loop {
                let #keys = #label: {
                    let #result: #result_type = { #statements };
                    #[allow(unreachable_code)]
                    return #result;
                };
                #quiet
                {
                    let #keys = #waiter.pause(#sleepers, #keys, #test).await;
                    #unpack
                }
            }
        }
    }

    pub fn attempt_loop(
        &self,
        wait: &Wait,
        Parts { id, queue, span, plan, line, .. }: Parts,
    ) -> Loop {
        let [this, waiter, keys] = ["this", "waiter", "keys"].map(local);
        let (is_fair, path) = (line.is_some(), self.emitter.layout.path(Part::Queue(queue)));
        let takes_unit = is_fair || self.emitter.repeats(id);
        let (Keys { pack, .. }, label, quiet) =
            (self.keys(queue, &wait.guard), attempt_label(), quiet());
        Loop {
            arrive: located(
                quote!(#this.attend(#plan, &mut #waiter, (#is_fair, #takes_unit));),
                span,
            ),
            before_test: quote! {
                #quiet
                if #waiter.must_suspend() {
                    #this.set_aside(&mut #waiter);
                    #pack
                    break #label #keys;
                }
            },
            accepts: None,
            after_test: quote!(if !#this.retreat(&mut #waiter, &#this.region.state().#path) { break false; }),
        }
    }
}
