//! Writes out a monitor as its checked plan says. Nothing is decided here, nothing can fail, and
//! nothing is `unsafe`: a wrong plan gives code that the runtime refuses.
//!
//! A method keeps its statements and their spans. Only `self.field` is replaced, by a reference that
//! the runtime has lent under the region's locks.

mod arithmetic;
mod body;
mod borrows;
mod construction;
mod description;
mod field_uses;
mod guard_tests;
mod invariant;
mod layout;
mod literals;
mod macros;
mod methods;
mod names;
mod owners;
mod region_constants;
mod shown_guards;
mod signatures;
mod stand_in;
mod state;
mod traits;
mod transactions;
mod verbatim;
mod view;
mod waits;
mod witnesses;
mod write_tracking;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use crate::ir::{FieldId, Program};
use crate::lower::Lowered;
use crate::plan::Plan;
use crate::protocol::Protocol;
use crate::standard::types;
use crate::syntax::{Monitor, attributes};
use crate::tokens::text;
use layout::Layout;
use names::quiet;

pub use description::Description;
pub use macros::quote_source;
pub use stand_in::{empty_protocol, stand_in, stray_wait};

struct Emitter<'a> {
    monitor: &'a Monitor,
    lowered: &'a Lowered,
    program: &'a Program,
    protocol: &'a Protocol,
    plan: &'a Plan,
    layout: Layout,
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
    let emitter = Emitter { monitor, lowered, program, protocol, plan, layout, is_for_lints };
    let (shell, state, krate) =
        (emitter.shell(description), emitter.state_struct(), &monitor.settings.krate);
    let (plain, quiet) = (emitter.plain_struct(), quiet());
    let (outer, inner) = if monitor.is_whole { (Some(plain), None) } else { (None, Some(plain)) };
    let visible = [
        emitter.region_constants(),
        emitter.block(),
        emitter.verbatim_block(),
        emitter.view_struct(),
        emitter.parts_struct(),
    ];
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
        quote! {
            #(#attrs)*
            #(#documentation)*
            #vis #struct_token #ident #generics #where_clause {
                __state: #state,
            }
        }
    }

    /// The user's `impl` block.
    fn block(&self) -> TokenStream {
        let constants = self.monitor.block.items.iter().map(|item| self.associated_constant(item));
        let methods = self.monitor.method_ids().map(|id| self.method(id));
        let (test, witnesses) = (self.guard_tests(), self.witnesses());
        let header = self.block_header(&self.monitor.block.self_ty);
        quote! {
            #header {
                #(#constants)*
                #(#methods)*
                #test
                #witnesses
            }
        }
    }

    /// The block's attributes, parameters and bounds, for the type `ty`.
    fn block_header(&self, ty: &impl quote::ToTokens) -> TokenStream {
        let syn::ItemImpl { attrs, generics, .. } = &self.monitor.block;
        let (attrs, (generics, _, where_clause)) =
            (attributes::for_operation(attrs), generics.split_for_impl());
        quote! {
            #(#attrs)*
            // What passing fields as references would set off.
            #[allow(
                clippy::borrow_deref_ref,
                clippy::borrowed_box,
                clippy::explicit_auto_deref,
                clippy::inline_always,
                clippy::only_used_in_recursion,
                clippy::ptr_arg,
                clippy::ref_option,
                clippy::too_many_arguments,
                clippy::trivially_copy_pass_by_ref,
                clippy::type_complexity,
                clippy::unnecessary_wraps,
                clippy::unused_self,
                clippy::used_underscore_binding,
                mismatched_lifetime_syntaxes,
            )]
            impl #generics #ty #where_clause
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
        format_ident!("__{}{role}", text::name(&self.monitor.item.ident), span = Span::call_site())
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
        types::arguments(&self.monitor.block.self_ty)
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
        self.plan.storage[field.0].is_atomic()
    }

    /// Whether the field is the buffer of a ring.
    fn is_ring(&self, field: FieldId) -> bool {
        self.plan.rings.iter().any(|ring| ring.buffer == field)
    }
}
