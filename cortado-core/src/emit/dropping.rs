//! The monitor's `Drop`. It has the only reference, so it uses the fields where they are stored.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Expr, Stmt};

use super::body::{Body, Mode};
use super::layout::Part;
use super::names::{quiet, state_field};
use crate::ir::FieldId;

impl Body<'_> {
    /// Rewrites the body, which names fields from the statement `first` on.
    pub fn drop_in_place(self, block: &mut syn::Block, first: usize) {
        self.in_mode(Mode::Dropped).visit_block_mut(block);
        if self.method.rebuilds {
            return;
        }
        let (receiver, quiet) = (self.method.item.sig.receiver().map(|it| it.self_token), quiet());
        let usage = &self.method.own;
        let mut fields = Vec::from_iter(usage.effects.keys().chain(&usage.lengths).copied());
        // An atomic's value is loaded before anything is borrowed.
        fields.sort_by_key(|&field| (!self.emitter.is_atomic(field), field));
        fields.dedup();
        let whole = self.emitter.monitor.is_whole.then(|| {
            let (fields, place) = (self.fields(), self.cell(&receiver, Part::Whole));
            quote!(let #fields = #place;)
        });
        let borrows = fields.into_iter().map(|field| {
            let (name, mut member, fields) =
                (self.local_for(field), self.emitter.field_ident(field), self.fields());
            member.set_span(fields.span());
            let place = if whole.is_some() {
                quote!(#fields.#member)
            } else {
                self.stored(&receiver, field)
            };
            quote!(#quiet let #name = &mut #place;)
        });
        block.stmts.insert(first, Stmt::Expr(Expr::Verbatim(quote!(#whole #(#borrows)*)), None));
    }

    /// If operations are called meanwhile, a field is borrowed at each use.
    pub fn dropped_place(&self, receiver: &impl ToTokens, field: FieldId) -> TokenStream {
        let name = self.local_for(field);
        if self.method.rebuilds { self.stored(receiver, field) } else { quote!(*#name) }
    }

    /// For an atomic, a copy.
    fn stored(&self, receiver: &impl ToTokens, field: FieldId) -> TokenStream {
        let (emitter, state, name) = (self.emitter, state_field(), self.emitter.field_ident(field));
        let cell = |part| self.cell(receiver, part);
        match emitter.two_ended(field) {
            _ if emitter.is_doubted(field) => {
                let cell = cell(Part::Constant(field));
                quote!(*#cell)
            }
            _ if emitter.monitor.field(field).needs_no_lock() => emitter.unguarded(receiver, field),
            _ if emitter.is_atomic(field) => emitter.load(&quote!(#receiver.#state), field),
            _ if emitter.monitor.is_whole => {
                let whole = cell(Part::Whole);
                quote!(#whole.#name)
            }
            part => {
                let cell = cell(part.unwrap_or(Part::Field(field)));
                quote!(*#cell)
            }
        }
    }

    fn cell(&self, receiver: &impl ToTokens, part: Part) -> TokenStream {
        let (state, path) = (state_field(), self.emitter.layout.path(part));
        quote!(#receiver.#state.#path.get_mut())
    }
}
