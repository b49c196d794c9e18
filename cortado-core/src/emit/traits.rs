//! `Monitor`, and the two derives.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};

use super::{Emitter, local};
use crate::ir::{Region, RegionId};
use crate::syntax::Receiver;

impl Emitter<'_> {
    /// `impl Trait for Monitor`. As in a derive, `bounded` asks the same of each type parameter,
    /// and of its associated types that the fields name.
    fn header(&self, path: &TokenStream, bounded: bool) -> TokenStream {
        let mut generics = self.monitor.item.generics.clone();
        for parameter in generics.type_params_mut().filter(|_| bounded) {
            parameter.bounds.push(syn::parse_quote!(#path));
        }
        let mut projections =
            Projections { generics: &self.monitor.item.generics, found: Vec::new() };
        self.monitor
            .fields
            .iter()
            .filter(|_| bounded)
            .for_each(|field| projections.visit_type(&field.ty));
        for ty in projections.found {
            generics.make_where_clause().predicates.push(syn::parse_quote!(#ty: #path));
        }
        let (name, (generics, arguments, where_clause)) =
            (&self.monitor.item.ident, generics.split_for_impl());
        quote!(impl #generics #path for #name #arguments #where_clause)
    }

    pub fn monitor_impl(&self) -> TokenStream {
        let krate = &self.monitor.settings.krate;
        let header = self.header(&quote!(#krate::Monitor), false);
        let atomics = self.plan.atomic_fields().map(|field| &self.program.field(field).name);
        let operations =
            self.program.operations.iter().enumerate().filter(|(_, it)| !it.derived).map(
                |(index, operation)| {
                    let regions = Region::of_operation(self.program, index);
                    let locks = (0..self.plan.locks).filter(|lock| {
                        regions.iter().any(|&id| self.plan.region(id).locks.contains(lock))
                    });
                    let (name, locks) = (&operation.name, self.lock_set(locks));
                    quote!((#name, #locks))
                },
            );
        let owners = self
            .monitor
            .methods
            .iter()
            .filter(|it| it.receiver == Receiver::Owned)
            .map(|it| it.name());
        let (locks, report, dot) = (self.plan.locks, &self.protocol.report, &self.protocol.dot);
        quote! {
            #header {
                const PROTOCOL: #krate::Protocol =
                    __rt::protocol(#locks, &[#(#atomics),*], &[#(#operations,)* #((#owners, 0),)*], #report, #dot);

                fn is_poisoned(&self) -> ::core::primitive::bool {
                    self.__state.is_poisoned()
                }
            }
        }
    }

    pub fn default_impl(&self) -> TokenStream {
        if !self.monitor.derives_default {
            return TokenStream::new();
        }
        let (header, plain, fields) = (
            self.header(&quote!(::core::default::Default), true),
            self.companion("Fields"),
            local("fields"),
        );
        let values = self.program.field_ids().map(|field| {
            let (name, span) = (
                self.field_ident(field),
                crate::syntax::normalize::generated_at(&self.monitor.field(field).ty),
            );
            quote::quote_spanned!(span=> #name: ::core::default::Default::default())
        });
        quote! {
            #header {
                fn default() -> Self {
                    let #fields = #plain { #(#values),* };
                    unsafe { Self::__from_fields(#fields) }
                }
            }
        }
    }

    pub fn debug_impl(&self) -> TokenStream {
        let Some(id) = self.program.operations.iter().position(|it| it.derived).map(RegionId)
        else {
            return TokenStream::new();
        };
        let (header, name, view) = (
            self.header(&quote!(::core::fmt::Debug), true),
            &self.program.name,
            self.companion("View"),
        );
        let (region, this, result, formatter) =
            (local("region"), local("this"), local("result"), local("formatter"));
        let (plan, transaction) = (self.plan_of(id), self.transaction(id));
        let labels = self.program.fields.iter().map(|field| &field.name);
        let locals: Vec<_> = self.program.field_ids().map(|field| self.local_for(field)).collect();
        let values = self.program.field_ids().map(|field| match self.field_ident(field) {
            name if self.is_atomic(field) => quote!(#this.#name.get()),
            name if self.monitor.field(field).is_buffer => quote!(&*#this.#name.all),
            name => quote!(&*#this.#name),
        });
        quote! {
            #header {
                fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    if self.__state.is_poisoned() {
                        return #formatter.debug_struct(#name).field("poisoned", &true).finish_non_exhaustive();
                    }
                    let #region = unsafe { __rt::Region::enter(self.__state.open(), |_, _, _| true, #plan) };
                    let #this = unsafe { #view::new(&#region) };
                    #transaction
                    #(let #locals = #values;)*
                    let #result = #formatter.debug_struct(#name) #(.field(#labels, &#locals))* .finish();
                    #region.exit();
                    #result
                }
            }
        }
    }
}

/// Finds types such as `I::Item`, where `I` is a type parameter.
struct Projections<'a> {
    generics: &'a syn::Generics,
    found: Vec<&'a syn::TypePath>,
}

impl<'a> Visit<'a> for Projections<'a> {
    fn visit_type_path(&mut self, ty: &'a syn::TypePath) {
        let segments = &ty.path.segments;
        if segments.len() > 1 && self.generics.type_params().any(|it| it.ident == segments[0].ident)
        {
            self.found.push(ty);
        }
        visit::visit_type_path(self, ty);
    }
}
