//! What only an `async fn` has: waits that suspend, `on_cancel`, and the executor's budget.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit::{self, Visit};
use syn::{Expr, FnArg, Ident, Pat, Signature};

use super::Emitter;
use super::arithmetic::Writer;
use super::body::Body;
use super::layout::Part;
use super::names::{local, located, quiet};
use super::signatures::result_type;
use super::waits::{Loop, Parts};
use crate::access::portable::{self, Showing};
use crate::ir::{Region, WaitId};
use crate::lower::Point;
use crate::standard::macros::{Macro, Wait};
use crate::syntax::Method;
use crate::tokens;

pub fn await_suffix(callee: &Method) -> Option<TokenStream> {
    callee.is_async().then(|| quote!(.await))
}

pub fn is_supervised(method: &Method) -> bool {
    method.is_async() && (method.usage.is_cancellable || method.usage.may_hide_await)
}

/// Tells a new operation of its supervisor, if it has one.
pub fn report_to_supervisor(method: &Method) -> Option<TokenStream> {
    let [this, supervision] = ["this", "supervision"].map(local);
    is_supervised(method)
        .then(|| quote!(#this.supervision = ::core::option::Option::Some(#supervision);))
}

impl Emitter<'_> {
    /// Wraps the `statements` of an operation. One that is fair takes its unit of the budget only
    /// once it has its place in the line.
    pub fn as_task(&self, method: &Method, statements: TokenStream) -> TokenStream {
        let cooperate =
            (method.is_async() && !method.usage.is_fair).then(|| quote!(__rt::cooperate().await;));
        if !is_supervised(method) {
            return quote!(#cooperate #statements);
        }
        let (supervision, name, ty) =
            (local("supervision"), &self.program.name, result_type(&method.item.sig));
        quote! {
            #cooperate
            let #supervision = &__rt::Supervision::new();
            #supervision.run::<#ty, _>(#name, async { #statements }).await
        }
    }

    /// Whether a task can come to the wait again in one call.
    pub fn repeats(&self, id: WaitId) -> bool {
        self.program.waits[id.0].instances.iter().any(|it| {
            self.program.reachable(&self.program.node(it.node).next, |_| false).contains(&it.node)
        })
    }
}

/// Declares [`local`] `waiter`.
pub fn new_waiter(
    wait: &Wait,
    limit: Option<TokenStream>,
    line: Option<TokenStream>,
    span: Span,
) -> TokenStream {
    let limit = limit.map_or(
        quote!(__rt::Limit::NEVER),
        |limit| quote_spanned!(span=> __rt::timed::<__rt::Timer>(#limit)),
    );
    let line = line.map_or(quote!(None), |line| quote!(Some(#line)));
    let (waiter, is_cancellable) = (local("waiter"), wait.on_cancel.is_some());
    quote!(let mut #waiter = __rt::TaskWaiter::new(#limit, #is_cancellable, ::core::option::Option::#line);)
}

/// What a suspended task shows to signallers.
pub struct Keys {
    /// Declares [`local`] `keys`.
    pub pack: TokenStream,
    pub test: TokenStream,
    /// Gives back what was moved.
    pub unpack: TokenStream,
}

impl Body<'_> {
    pub fn task_loop(
        &self,
        wait: &Wait,
        Parts { id, queue, span, limit, plan, line }: Parts,
    ) -> Loop {
        let emitter = self.emitter;
        let [this, waiter, keys, goes_on, sleepers] =
            ["this", "waiter", "keys", "goes_on", "queue"].map(local);
        let waiter_made = new_waiter(
            wait,
            limit,
            line.as_ref().map(|line| quote!(&#this.region.state().#line)),
            span,
        );
        let takes_unit = line.is_some() || emitter.repeats(id);
        let end = located(quote!(#this.arrive(#plan, &mut #waiter, #takes_unit);), span);
        let (path, quiet) = (emitter.layout.path(Part::Queue(queue)), quiet());
        let (Keys { pack, test, unpack }, cancellation) =
            (self.keys(queue, &wait.guard), self.cancellation(wait));
        Loop {
            arrive: quote! {
                #waiter_made
                let #sleepers = &#this.region.state().#path;
                #end
            },
            before_test: quote! {
                #quiet
                if #waiter.must_suspend() {
                    #pack
                    let (#goes_on, #keys) = #this.suspend(&mut #waiter, (#plan, #sleepers), #keys, #test).await;
                    #unpack
                    #cancellation
                }
            },
            accepts: None,
            after_test: quote!(if !#this.retreat(&mut #waiter, #sleepers) { break false; }),
        }
    }

    /// Runs the `on_cancel`, while the future is being dropped.
    fn cancellation(&self, wait: &Wait) -> Option<TokenStream> {
        let (id, mut undo) = wait.cancel_id().zip(wait.on_cancel.clone())?;
        let ([this, goes_on], region) =
            (["this", "goes_on"].map(local), Region::of_wait(self.emitter.program, id));
        let body = Body { is_marked: false, leaves_by_break: false, ..*self };
        body.marked_alone(&mut undo);
        let (plan, transaction, borrows) = (
            self.emitter.plan_of(region),
            self.emitter.transaction(region),
            body.borrow_at(Point::Wait(id)),
        );
        Some(quote! {
            if !#goes_on {
                if #this.begin_cancelling(#plan) {
                    #transaction
                    #borrows
                    __rt::once(|| { _ = #undo; });
                    #this.exit();
                }
                match __rt::never().await {}
            }
        })
    }

    pub fn keys(&self, index: usize, guard: &Expr) -> Keys {
        let (emitter, [peek, keys]) = (self.emitter, ["peek", "keys"].map(local));
        let queue = &emitter.plan.queues[index];
        if !(queue.is_keyed() && emitter.is_tested(index)) {
            return Keys {
                pack: quote!(let #keys = ();),
                test: quote!(::core::option::Option::None),
                unpack: quote!(),
            };
        }
        let (values, test, unpack) = if queue.shows_guard {
            self.shown_keys(guard)
        } else {
            let writer = Writer { emitter, panics_in: None };
            let (inputs, test) =
                (queue.keys().iter().map(|&var| writer.input(var)), emitter.guard_test(queue));
            let names = Vec::from_iter(queue.keys().iter().map(|&var| writer.var(var)));
            (
                quote!({ #(#inputs)* (#(#names,)*) }),
                quote!(let (#(#names,)*) = *#keys; #test),
                quote!(),
            )
        };
        Keys {
            pack: quote!(let #keys = #values;),
            test: quote!(::core::option::Option::Some(|#peek, #keys| { #test })),
            unpack,
        }
    }

    /// The tuple of keys, the test, and the statements that give keys back.
    fn shown_keys(&self, guard: &Expr) -> (TokenStream, TokenStream, TokenStream) {
        let (keys, (places, test)) = (local("keys"), self.guard_on_keys(guard.clone()));
        let (mut distinct, mut values, mut references, mut unpack) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (name, place) in &places {
            let showing =
                portable::root(place).and_then(|root| portable::showing(self.method, guard, root));
            let text = tokens::text::of(place);
            let index = syn::Index::from(
                distinct.iter().position(|it| *it == text).unwrap_or(distinct.len()),
            );
            let is_text = showing == Some(Showing::AsText);
            references.push(if is_text {
                quote!(let #name = &#keys.#index.get()?;)
            } else {
                quote!(let #name = &#keys.#index;)
            });
            if !distinct.contains(&text) {
                distinct.push(text);
                values.push(if is_text { quote!(__rt::Text::new(#place)) } else { quote!(#place) });
                unpack.extend(
                    (showing == Some(Showing::Moved)).then(|| quote!(#place = #keys.#index;)),
                );
            }
        }
        (quote!((#(#values,)*)), quote!(#(#references)* #test), quote!(#(#unpack)*))
    }

    /// Makes mutable each parameter that a wait may have to give back.
    pub fn admit_keys(&self, signature: &mut Signature) {
        let mut moved = Moved { method: self.method, found: Vec::new() };
        if self.method.is_async() {
            moved.visit_block(&self.method.item.block);
        }
        for input in &mut signature.inputs {
            if let FnArg::Typed(input) = input
                && let Pat::Ident(binding) = &mut *input.pat
                && moved.found.contains(&binding.ident)
            {
                binding.mutability.get_or_insert_default();
                input.attrs.push(syn::parse_quote!(#[allow(unused_mut)]));
            }
        }
    }
}

struct Moved<'m> {
    method: &'m Method,
    found: Vec<Ident>,
}

impl Visit<'_> for Moved<'_> {
    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(Wait { guard, .. })) => {
                let is_moved =
                    |it: &Ident| portable::showing(self.method, &guard, it) == Some(Showing::Moved);
                self.found
                    .extend(tokens::idents(guard.to_token_stream()).into_iter().filter(is_moved));
            }
            Macro::Known(_, arguments) => {
                arguments.iter().for_each(|it| visit::visit_expr(self, &it.value))
            }
            _ => {}
        }
    }
}
