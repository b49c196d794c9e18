//! `Monitor`, and the two derives.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};

use super::names::{local, state_field};
use super::{Description, Emitter};
use crate::ir::RegionId;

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
        for ty in self.locked_shared_types().filter(|_| bounded) {
            generics
                .make_where_clause()
                .predicates
                .push(syn::parse_quote!(#ty: ::core::marker::Sync));
        }
        let (name, (generics, arguments, where_clause)) =
            (&self.monitor.item.ident, generics.split_for_impl());
        quote!(impl #generics #path for #name #arguments #where_clause)
    }

    fn locked_shared_types(&self) -> impl Iterator<Item = &syn::Type> {
        let is_generic = |ty: &&syn::Type| {
            self.monitor
                .item
                .generics
                .type_params()
                .any(|it| crate::tokens::mentions(ty, &it.ident.to_string()))
        };
        self.monitor
            .fields
            .iter()
            .filter(|it| it.is_shared && !it.needs_no_lock())
            .map(|it| &it.ty)
            .filter(is_generic)
    }

    pub fn monitor_impl(&self, description: &Description) -> TokenStream {
        let (krate, protocol) = (&self.monitor.settings.krate, &description.constant);
        let (header, state) = (self.header(&quote!(#krate::Monitor), false), state_field());
        quote! {
            #header {
                const PROTOCOL: #krate::Protocol = #protocol;

                fn is_poisoned(&self) -> ::core::primitive::bool {
                    self.#state.__poison.is_set()
                }
            }
        }
    }

    pub fn default_impl(&self) -> TokenStream {
        if !self.monitor.derives_default {
            return TokenStream::new();
        }
        let (header, plain) =
            (self.header(&quote!(::core::default::Default), true), self.companion("Fields"));
        let values = self.program.field_ids().map(|field| {
            let (name, span) = (
                self.field_ident(field),
                crate::tokens::generated_at(&self.monitor.field(field).ty),
            );
            quote::quote_spanned!(span=> #name: ::core::default::Default::default())
        });
        quote! {
            #header {
                fn default() -> Self {
                    Self::__from_fields(#plain { #(#values),* })
                }
            }
        }
    }

    pub fn debug_impl(&self) -> TokenStream {
        let Some(id) = self.program.operations.iter().position(|it| it.derived).map(RegionId)
        else {
            return TokenStream::new();
        };
        let (header, name) = (self.header(&quote!(::core::fmt::Debug), true), &self.program.name);
        let [this, result, formatter] = ["this", "result", "formatter"].map(local);
        let (running, state) = (
            self.running_operation(&quote!(self), &quote!(|_, _| true), &quote!(Self), false),
            state_field(),
        );
        let (plan, transaction) = (self.plan_of(id), self.transaction(id));
        let labels = self.program.fields.iter().map(|field| &field.name);
        let locals: Vec<_> = self.program.field_ids().map(|field| self.initial(field)).collect();
        let values = self.program.field_ids().map(|field| match self.borrow(field, false) {
            atom if self.is_atomic(field) => quote!((#atom).get()),
            slots if self.two_ended(field).is_some() => quote!(&*(#slots).all),
            reference => reference,
        });
        quote! {
            #header {
                fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    if __rt::is_inside(&self.#state.__poison) {
                        return #formatter.debug_struct(#name).finish_non_exhaustive();
                    }
                    if self.#state.__poison.is_set() {
                        return #formatter.debug_struct(#name).field("poisoned", &true).finish_non_exhaustive();
                    }
                    #running
                    #this.begin(#plan);
                    #transaction
                    let #result = match (#(#values,)*) {
                        (#(#locals,)*) => #formatter.debug_struct(#name) #(.field(#labels, &#locals))*.finish(),
                    };
                    #this.exit();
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
