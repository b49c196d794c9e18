//! Writes out a monitor as its checked plan says. Nothing is decided here, and nothing can fail.
//!
//! Each operation becomes two functions. The public one enters and leaves; the other is the user's
//! body, with `self.field` replaced by a reference that the region's locks cover. A user's tokens
//! never end up inside an `unsafe` block.

mod body;
mod construction;
mod fields;
mod layout;
mod macros;
mod marks;
mod methods;
mod owners;
mod plans;
mod scripts;
mod stand_in;
mod storage;
mod traits;
mod waits;
mod witnesses;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use crate::ir::{FieldId, Program};
use crate::lower::Lowered;
use crate::pipeline::Protocol;
use crate::plan::Plan;
use crate::syntax::{Monitor, attributes, text, types};
use layout::Layout;

pub use stand_in::stand_in;

struct Emitter<'a> {
    monitor: &'a Monitor,
    lowered: &'a Lowered,
    program: &'a Program,
    protocol: &'a Protocol,
    plan: &'a Plan,
    layout: Layout,
}

/// A local that the user's code cannot name.
fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub fn monitor(monitor: &Monitor, lowered: &Lowered, protocol: &Protocol) -> TokenStream {
    let (program, plan) = (&lowered.program, &protocol.plan);
    let emitter = Emitter {
        monitor,
        lowered,
        program,
        protocol,
        plan,
        layout: Layout::new(program, protocol),
    };
    let (shell, state, krate) = (emitter.shell(), emitter.state_struct(), &monitor.settings.krate);
    let (block, quiet) = (emitter.block(), quiet());
    let items = [
        emitter.state_impl(),
        emitter.view(),
        emitter.construction(),
        emitter.monitor_impl(),
        emitter.default_impl(),
        emitter.debug_impl(),
    ];
    let (plans, companions) = (emitter.plans(), emitter.companions());
    quote! {
        #shell
        #quiet
        #state
        const _: () = {
            use #krate::__private as __rt;
            #plans
            #block
            #companions
            #quiet
            const _: () = { #(#items)* };
        };
    }
}

/// For code in which the user has written nothing that a lint could be about.
fn quiet() -> TokenStream {
    quote!(#[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)])
}

impl Emitter<'_> {
    /// The user's struct, with the report in its documentation.
    fn shell(&self) -> TokenStream {
        let syn::ItemStruct { attrs, vis, struct_token, ident, generics, .. } = &self.monitor.item;
        let (attrs, krate, where_clause) = (
            attributes::for_operation(attrs),
            &self.monitor.settings.krate,
            &generics.where_clause,
        );
        let report = &self.protocol.report;
        // A fence longer than any run of backticks inside keeps the user's text from becoming Markdown.
        let fence =
            "`".repeat(report.split(|c| c != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
        let documentation = format!(
            "\n # Synchronization protocol\n\n {fence}text\n {}\n {fence}",
            report.trim_end().replace('\n', "\n ")
        );
        // The report must not become the summary line.
        let summary = (!attrs.iter().any(|it| it.path().is_ident("doc")))
            .then(|| quote!(#[doc = " An implicit monitor."]));
        let state = self.state_type();
        quote! {
            #(#attrs)*
            #summary
            #[doc = ""]
            #[doc = #documentation]
            #vis #struct_token #ident #generics #where_clause {
                __state: #krate::__private::Sealed<#state>,
            }
        }
    }

    /// The user's `impl` block.
    fn block(&self) -> TokenStream {
        let syn::ItemImpl { attrs, generics, self_ty, items, .. } = &self.monitor.block;
        let (attrs, (generics, _, where_clause)) =
            (attributes::for_operation(attrs), generics.split_for_impl());
        let methods = self.monitor.method_ids().map(|id| self.method(id));
        let (test, witnesses) = (self.guard_tests(), self.witnesses());
        quote! {
            #(#attrs)*
            // What the split into operations and bodies would set off.
            #[allow(
                clippy::borrowed_box, clippy::inline_always, clippy::only_used_in_recursion,
                clippy::ptr_arg, clippy::ref_option, clippy::too_many_arguments,
                clippy::trivially_copy_pass_by_ref, clippy::type_complexity,
                clippy::unnecessary_wraps, clippy::unused_self, clippy::used_underscore_binding,
                mismatched_lifetime_syntaxes,
            )]
            impl #generics #self_ty #where_clause {
                #(#items)*
                #(#methods)*
                #test
                #witnesses
            }
        }
    }

    /// The name of a generated struct.
    fn companion(&self, role: &str) -> Ident {
        format_ident!("__{}{role}", text::name(&self.monitor.item.ident), span = Span::call_site())
    }

    /// The storage, in terms of the struct's parameters.
    fn state_type(&self) -> TokenStream {
        let (name, arguments) =
            (self.companion("State"), self.monitor.item.generics.split_for_impl().1);
        quote!(#name #arguments)
    }

    /// The arguments that the `impl` block gives the struct.
    fn block_arguments(&self) -> Vec<&syn::GenericArgument> {
        types::arguments(&self.monitor.block.self_ty)
    }

    fn region_type(&self, state: &TokenStream) -> TokenStream {
        let atoms = proc_macro2::Literal::usize_unsuffixed(self.plan.atomic_fields().count());
        quote!(__rt::Region<'_, #state, #atoms>)
    }

    fn state_in_block(&self) -> TokenStream {
        let (name, arguments) = (self.companion("State"), self.block_arguments());
        quote!(#name<#(#arguments),*>)
    }

    fn field_ident(&self, field: FieldId) -> Ident {
        let mut ident = self.monitor.field(field).ident.clone();
        ident.set_span(Span::call_site());
        ident
    }

    fn is_atomic(&self, field: FieldId) -> bool {
        self.plan.storage[field.0].is_atomic()
    }
}
