//! What becomes of a `waituntil!`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::visit_mut::VisitMut;

use super::Emitter;
use super::body::{Body, Mode};
use super::layout::Part;
use super::names::{local, located, quiet};
use super::stand_in::stray;
use crate::ir::{self, Region, RegionId, WaitId};
use crate::lower::Point;
use crate::standard::macros::Wait;

/// What a thread's wait and a task's are both made of.
pub struct Parts {
    pub id: WaitId,
    pub queue: usize,
    pub span: Span,
    pub limit: Option<TokenStream>,
    pub plan: TokenStream,
    /// The path of its fair line.
    pub line: Option<TokenStream>,
}

/// The code in which they differ.
pub struct Loop {
    pub arrive: TokenStream,
    pub before_test: TokenStream,
    pub accepts: Option<TokenStream>,
    pub after_test: TokenStream,
}

impl Emitter<'_> {
    fn shows_places_in(&self, line: usize) -> bool {
        self.protocol.regions.iter().any(|it| it.shows_place_in(self.program, line))
    }
}

impl Body<'_> {
    pub fn wait(&mut self, wait: Wait, span: Span) -> Expr {
        let emitter = self.emitter;
        let Some((id, queue)) = wait.id.and_then(|id| Some((id, emitter.plan.queue_of(id)?)))
        else {
            return Expr::Verbatim(stray("waituntil"));
        };
        let (site, region) = (&emitter.program.waits[id.0], Region::of_wait(emitter.program, id));
        let [waiter, holds] = ["waiter", "holds"].map(local);
        let limit = self.limit(&wait, span);
        let is_timed = limit.is_some();
        let (plan, transaction, guard) = (
            emitter.plan_of(region),
            emitter.transaction(region),
            self.guard(wait.guard.clone(), region),
        );
        let passes =
            if is_timed && site.line.is_some() { quote!(#waiter.has_turn()) } else { quote!(true) };
        let (begin, line) =
            (self.begin(&plan), site.line.map(|line| emitter.layout.path(Part::Line(line))));
        let parts = Parts { id, queue, span, limit, plan, line };
        let Loop { arrive, before_test, accepts, after_test } = if self.restarts {
            self.attempt_loop(&wait, parts)
        } else if site.is_async {
            self.task_loop(&wait, parts)
        } else {
            self.thread_loop(&wait.guard, parts)
        };
        let (borrows, result) = (self.borrow_at(Point::Wait(id)), is_timed.then_some(&holds));
        let block = quote! {{
            #arrive
            let #holds = loop {
                #before_test
                #begin
                #transaction
                if #guard #accepts {
                    break #passes;
                }
                #after_test
            };
            #borrows
            #result
        }};
        Expr::Verbatim(if is_timed { quote!((#block)) } else { block })
    }

    pub fn limit(&mut self, wait: &Wait, span: Span) -> Option<TokenStream> {
        let (kind, mut limit) = wait.limit.clone()?;
        self.visit_expr_mut(&mut limit);
        Some(quote_spanned!(span=> __rt::Limit::#kind(#limit)))
    }

    fn thread_loop(
        &self,
        guard: &Expr,
        Parts { id, queue, span, limit, plan, line }: Parts,
    ) -> Loop {
        let ([this, progress, waiter, test], site) =
            (["this", "progress", "waiter", "test"].map(local), &self.emitter.program.waits[id.0]);
        let (own_test, shown) = match self.sleepers_test(queue, guard) {
            Some(closure) => {
                let quiet = quiet();
                (quote!(#quiet let #test = #closure;), quote!(::core::option::Option::Some(&#test)))
            }
            None => (quote!(), quote!(::core::option::Option::None)),
        };
        let end = match line {
            Some(line) => {
                let is_shown = site.line.is_some_and(|line| self.emitter.shows_places_in(line));
                quote!(#this.line_up(#plan, &#this.region.state().#line, &mut #waiter, #is_shown);)
            }
            None => quote!(#this.end(#plan);),
        };
        let (limit, opaque, end) = (
            limit.unwrap_or(quote!(__rt::Limit::NEVER)),
            self.opaque_guard(site),
            located(end, span),
        );
        Loop {
            arrive: quote! {
                let mut #progress = __rt::Progress::NONE;
                let mut #waiter = __rt::Waiter::new(&mut #progress, #limit, #opaque);
                #end
            },
            before_test: TokenStream::new(),
            accepts: site.is_opaque.then(|| quote!(&& #this.accepts(&mut #waiter))),
            after_test: quote!(#own_test if !#this.pause(&mut #waiter, #shown) { break false; }),
        }
    }

    /// Begins a region other than the first.
    pub fn begin(&self, plan: &TokenStream) -> TokenStream {
        let this = local("this");
        match self.may_return_at_wait {
            true => quote!(if !#this.begin_or_skip(#plan) { return; }),
            false => quote!(#this.begin(#plan);),
        }
    }

    fn opaque_guard(&self, site: &ir::Wait) -> TokenStream {
        let (monitor, text) = (&self.emitter.program.name, &site.guard);
        match site.is_opaque {
            true => {
                quote!(::core::option::Option::Some(&__rt::Opaque {
                    monitor: #monitor,
                    text: #text,
                    is_watched: ::core::cfg!(debug_assertions)
                }))
            }
            false => quote!(::core::option::Option::None),
        }
    }

    /// The guard, which sees the state through shared references alone.
    fn guard(&self, mut guard: Expr, id: RegionId) -> TokenStream {
        let (emitter, [this, call]) = (self.emitter, ["this", "call"].map(local));
        let usage = emitter.monitor.with_callees(emitter.monitor.scan(&guard));
        let mode = if usage.reaches_all { Mode::Whole } else { Mode::Borrowed };
        let mut body =
            Body { in_guard: true, leaves_by_break: false, is_marked: false, ..self.in_mode(mode) };
        let estimate = emitter.plan.region(id).estimate;
        let fields = usage
            .effects
            .into_keys()
            .filter(|&field| estimate.is_none_or(|(counter, _)| counter != field));
        let borrows = body.borrow_anew(&fields.map(|field| (field, false)).collect(), true);
        // Whatever a helper marks here is no write.
        let unmarked = (!usage.calls.is_empty()).then(|| quote!(let #call = &__Call::new();));
        body.visit_expr_mut(&mut guard);
        let guard = quote!(-> ::core::primitive::bool { #unmarked #borrows (#guard) });
        let Some((counter, side)) = estimate else { return quote!(__rt::once(|| #guard)) };
        let (key, side, name) =
            (emitter.key(Part::Split(counter)), emitter.side(side), self.local_for(counter));
        let ty = emitter.handle_type(counter, &emitter.monitor.field(counter).ty, &quote!('_));
        quote!(#this.fields.#key.estimate(&#this.region, #side, |#name: &#ty| #guard))
    }
}
