//! Writes out a monitor as its checked plan says. Nothing is decided here, nothing can fail, and
//! nothing is `unsafe`: a wrong plan gives code that the runtime refuses.
//!
//! A method keeps its statements and their spans. Only `self.field` is replaced, by a reference that
//! the runtime has lent under the region's locks.

mod arithmetic;
mod attempts;
mod blocks;
mod body;
mod borrows;
mod construction;
mod cuts;
mod description;
mod dropping;
mod exits;
mod field_uses;
mod formatting;
mod guard_tests;
mod invariant;
mod layout;
mod literals;
mod macros;
mod methods;
mod names;
mod owners;
mod permits;
mod region_constants;
mod shortcuts;
mod shown_guards;
mod signatures;
mod stand_in;
mod state;
mod tasks;
mod traits;
mod transactions;
mod unlocked;
mod verbatim;
mod view;
mod waits;
mod witnesses;
mod write_tracking;

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

use crate::ir::{FieldId, Flow, Program};
use crate::lower::{Lowered, Point};
use crate::plan::Plan;
use crate::protocol::Protocol;
use crate::standard::types;
use crate::syntax::{Block, Monitor, attributes};

use layout::{Layout, Part};
use names::{quiet, state_field};

pub use description::Description;
pub use literals::build_outside;
pub use macros::quote_source;
pub use stand_in::{empty_protocol, stand_in, stray, stray_block, twins_alone};

#[derive(Clone, Copy)]
struct Emitter<'a> {
    monitor: &'a Monitor,
    lowered: &'a Lowered,
    program: &'a Program,
    protocol: &'a Protocol,
    plan: &'a Plan,
    layout: &'a Layout,
    /// The fields that each point borrows. A cut that the plan does not use is no point.
    borrows: &'a BTreeMap<Point, BTreeSet<FieldId>>,
    /// The block in whose terms types are written.
    block: &'a Block,
    /// Whether lints will read the code, and would take a pinned receiver for the user's doing.
    is_for_lints: bool,
}

pub fn monitor(
    monitor: &Monitor,
    lowered: &Lowered,
    protocol: &Protocol,
    description: &Description,
    is_for_lints: bool,
) -> TokenStream {
    let (program, plan) = (&lowered.program, &protocol.plan);
    let layout =
        Layout::new(monitor, program, protocol, !witnesses::unconfirmed(monitor).is_empty());
    let is_used = |cut| plan.regions.iter().any(|it| it.cuts.contains_key(&cut));
    let borrows = &lowered.borrows.borrowed(monitor, &program.nodes, is_used);
    let emitter = Emitter {
        borrows,
        monitor,
        lowered,
        program,
        protocol,
        plan,
        layout: &layout,
        block: &monitor.blocks[0],
        is_for_lints,
    };
    let (shell, state, krate) =
        (emitter.shell(description), emitter.state_struct(), &monitor.settings.krate);
    let (plain, quiet) = (emitter.plain_struct(), quiet());
    let parts = emitter.parts_struct();
    let (plain, is_named_outside) =
        (quote!(#plain #parts), monitor.is_whole || !monitor.builders.is_empty());
    let (outer, inner) = if is_named_outside { (Some(plain), None) } else { (None, Some(plain)) };
    let blocks = monitor.blocks.iter().map(|block| Emitter { block, ..emitter }.impl_block());
    let flag = emitter.flag();
    let visible = [emitter.region_constants(), blocks.collect(), emitter.view_struct()];
    let hidden = [
        emitter.state_impl(),
        emitter.view_impl(),
        emitter.construction(),
        emitter.monitor_impl(description),
        emitter.default_impl(),
        emitter.debug_impl(),
    ];
    quote! {
        #shell
        #quiet
        #state
        #outer
        const _: () = {
            use #krate::__private as __rt;
            #[allow(unused_imports)]
            use __rt::{Handle as _, Unshared as _};
            type __Call = __rt::Call<__rt::#flag>;
            #(#visible)*
            #inner
            #quiet
            const _: () = { #(#hidden)* };
        };
    }
}

impl Emitter<'_> {
    /// The user's struct, with the report in its documentation.
    fn shell(&self, description: &Description) -> TokenStream {
        let syn::ItemStruct { attrs, vis, struct_token, ident, generics, .. } = &self.monitor.item;
        let (documentation, state) = (description.documentation(attrs), self.own("State"));
        let (attrs, where_clause) = (attributes::for_operation(attrs), &generics.where_clause);
        let declared = || self.monitor.item.fields.iter().zip(&self.monitor.fields);
        let first = declared().position(|(_, it)| !it.is_public).unwrap_or(0);
        let mut fields =
            Vec::from_iter(declared().filter(|(_, it)| it.is_public).map(|(field, _)| {
                let attrs =
                    field.attrs.iter().filter(|it| !attributes::is_shared(it)).cloned().collect();
                syn::Field { attrs, ..field.clone() }.into_token_stream()
            }));
        let name = state_field();
        fields.insert(first, quote!(#name: #state));
        quote! {
            #(#attrs)*
            #(#documentation)*
            #vis #struct_token #ident #generics #where_clause {
                #(#fields,)*
            }
        }
    }

    /// `impl` for the monitor, with the struct's own parameters and bounds.
    fn own_header(&self) -> TokenStream {
        let (name, (generics, arguments, where_clause)) =
            (&self.monitor.item.ident, self.monitor.item.generics.split_for_impl());
        quote!(impl #generics #name #arguments #where_clause)
    }

    /// The name of a generated type.
    fn companion(&self, role: &str) -> Ident {
        names::companion(&self.monitor.item.ident, role)
    }

    /// A generated type, in terms of the struct's parameters.
    fn own(&self, role: &str) -> TokenStream {
        let (name, arguments) =
            (self.companion(role), self.monitor.item.generics.split_for_impl().1);
        quote!(#name #arguments)
    }

    /// A generated type, in terms of the block's parameters.
    fn in_block(&self, role: &str) -> TokenStream {
        let (name, arguments) = (self.companion(role), self.block_arguments());
        quote!(#name<#(#arguments),*>)
    }

    /// The arguments that the `impl` block gives the struct.
    fn block_arguments(&self) -> Vec<&syn::GenericArgument> {
        types::arguments(&self.block.own_type)
    }

    /// The monitor's type, to begin a path with.
    fn own_type(&self) -> TokenStream {
        let ty = &self.block.own_type;
        if self.block.is_for_reference() { quote!(<#ty>) } else { quote!(Self) }
    }

    /// The place of a field that needs no lock, within `monitor`.
    fn unguarded(&self, monitor: &impl ToTokens, field: FieldId) -> TokenStream {
        let (name, state, path) =
            (self.field_ident(field), state_field(), self.layout.path(Part::Constant(field)));
        if self.monitor.field(field).is_public {
            quote!(#monitor.#name)
        } else {
            quote!(#monitor.#state.#path)
        }
    }

    fn is_doubted(&self, constant: FieldId) -> bool {
        self.layout.doubted.contains(&Part::Constant(constant))
    }

    /// A reference to such a field, for a region or a signaller that has `right`.
    fn lend_unguarded(
        &self,
        monitor: &impl ToTokens,
        field: FieldId,
        right: &TokenStream,
    ) -> TokenStream {
        let place = self.unguarded(monitor, field);
        if self.is_doubted(field) { quote!(#place.__read(#right)) } else { quote!(&#place) }
    }

    fn field_ident(&self, field: FieldId) -> Ident {
        let mut ident = self.monitor.field(field).ident.clone();
        ident.set_span(Span::call_site());
        ident
    }

    /// The field's name, or its number if the name would make another one set off a lint.
    fn field_label(&self, field: FieldId) -> String {
        let name = &self.program.field(field).name;
        let is_snake =
            name.split('_').all(|word| !word.is_empty() && !word.contains(char::is_uppercase));
        if is_snake { name.clone() } else { field.0.to_string() }
    }

    fn is_atomic(&self, field: FieldId) -> bool {
        self.plan.storage[field.0].is_atomic() && !self.has_ends(field)
    }

    /// Whether the field is a queue with two ends.
    fn has_ends(&self, field: FieldId) -> bool {
        self.plan.storage[field.0].is_atomic() && self.program.field(field).flow.is_some()
    }

    fn is_mirrored(&self, queue: FieldId) -> bool {
        self.program.field(queue).flow == Some(Flow::FrontToBack)
    }

    /// The cell of a ring's buffer or of a queue, which a body reaches through a handle.
    fn two_ended(&self, field: FieldId) -> Option<Part> {
        let ring = self.plan.ring_of(field).filter(|_| self.is_ring(field));
        ring.map(|it| Part::Split(it.counter)).or(self.has_ends(field).then_some(Part::Ends(field)))
    }

    /// Whether the field is the buffer of a ring.
    fn is_ring(&self, field: FieldId) -> bool {
        self.plan.rings.iter().any(|ring| ring.buffer == field)
    }
}
