//! What becomes of a `waituntil!`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::visit_mut::VisitMut;

use super::body::{Body, Mode, located};
use super::local;
use crate::ir::{Region, RegionId};
use crate::lower::Point;
use crate::syntax::macros::Wait;

impl Body<'_> {
    pub fn wait(&mut self, Wait { id, guard, limit }: Wait, span: Span) -> Expr {
        let emitter = self.emitter;
        let Some((id, queue)) = id.and_then(|id| Some((id, emitter.plan.queue_of(id)?))) else {
            return Expr::Verbatim(crate::stray_wait());
        };
        let region_id = Region::of_wait(emitter.program, id);
        let [region, this, waiter, locals, holds] =
            ["region", "this", "waiter", "locals", "holds"].map(local);
        // `__rt` could be shadowed here, among the user's items.
        let krate = &emitter.monitor.settings.krate;
        let is_timed = limit.is_some();
        let limit = limit.map_or(quote!(#krate::__private::Limit::Never), |(kind, mut limit)| {
            self.visit_expr_mut(&mut limit);
            quote_spanned!(span=> #krate::__private::Limit::#kind(#limit))
        });
        let (plan, transaction, test) = (
            emitter.plan_of(region_id),
            emitter.transaction(region_id),
            self.test(guard, region_id),
        );
        let keys = emitter.plan.queues[queue].keys().iter().map(|var| &emitter.lowered.names[var]);

        let view = located(quote!(&mut *#this), span);
        let (borrows, result) = (self.borrow_at(Point::Wait(id)), is_timed.then_some(&holds));
        let block = quote! {{
            let mut #waiter = #krate::__private::Waiter::new(#limit);
            unsafe { #region.end(#view, #plan) };
            let #holds = loop {
                unsafe { #region.begin(#plan) };
                #transaction
                if #test {
                    break true;
                }
                let #locals = [#(#keys as ::core::primitive::i128),*];
                if !unsafe { #region.pause(#view, &mut #waiter, &#locals) } {
                    break false;
                }
            };
            #borrows
            #result
        }};
        Expr::Verbatim(if is_timed { quote!((#block)) } else { block })
    }

    /// The guard, which sees the state through shared references alone.
    fn test(&self, mut guard: Expr, id: RegionId) -> TokenStream {
        let (emitter, region, this) = (self.emitter, local("region"), local("this"));
        let fields = emitter.monitor.with_callees(emitter.monitor.scan(&guard)).effects.into_keys();
        let borrows = fields.map(|field| {
            let (name, borrow) =
                (emitter.local_for(field), self.in_mode(Mode::Viewed).reborrow(field, false));
            quote!(let #name = #borrow;)
        });
        Body { in_guard: true, is_marked: false, ..self.in_mode(Mode::Borrowed) }
            .visit_expr_mut(&mut guard);
        let Some((counter, which)) = emitter.plan.region(id).estimate else {
            return quote!(#region.test(|| { #(#borrows)* (#guard) }));
        };
        let (counter, which) = (emitter.field_ident(counter), self.emitter.side(which));
        quote!((unsafe { #this.#counter.estimator(#which) }).test(|| { #(#borrows)* (#guard) }))
    }
}
