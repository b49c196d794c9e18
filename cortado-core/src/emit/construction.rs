//! From the user's fields to a monitor, and back.

use proc_macro2::TokenStream;
use quote::quote;

use super::layout::Part;
use super::scripts::primitive;
use super::{Emitter, local};
use crate::ir::{FieldId, FieldKind};
use crate::plan::Side;
use crate::syntax::types::{Container, Shape};

impl Emitter<'_> {
    pub fn side(&self, side: Side) -> TokenStream {
        let krate = &self.monitor.settings.krate;
        match side {
            Side::Raising => quote!(#krate::__private::Side::Raising),
            Side::Lowering => quote!(#krate::__private::Side::Lowering),
        }
    }

    /// The conversions between the plain struct and the monitor.
    pub fn construction(&self) -> TokenStream {
        let item = &self.monitor.item;
        let (name, plain, declared) = (&item.ident, self.companion("Fields"), &item.generics);
        let (generics, arguments, where_clause) = declared.split_for_impl();
        let names: Vec<_> = self.program.field_ids().map(|field| self.field_ident(field)).collect();
        let types = self.monitor.fields.iter().map(|field| &field.ty);
        let (fields, state, state_name) =
            (local("fields"), local("state"), self.companion("State"));
        let values: Vec<_> = self.program.field_ids().map(|field| self.initial(field)).collect();
        let (constness, unpack) = if self.monitor.has_const_constructor() {
            (
                Some(quote!(const)),
                quote! {
                    let #fields = ::core::mem::ManuallyDrop::new(#fields);
                    #(let #values: #types = unsafe { __rt::read_field(&#fields, ::core::mem::offset_of!(#plain #arguments, #names)) };)*
                },
            )
        } else {
            (None, quote!(let #plain { #(#names: #values),* } = #fields;))
        };
        let members = self.layout.members.iter().map(|member| {
            let (name, parts) =
                (&member.name, member.parts.iter().map(|&part| self.initial_part(part)));
            if member.is_padded {
                quote!(#name: __rt::CachePadded::new((#(#parts,)*)))
            } else {
                quote!(#name: #(#parts)*)
            }
        });
        let dismantle = self.dismantle();
        let converted = self
            .program
            .field_ids()
            .zip(&values)
            .map(|(field, value)| self.convert(field, &quote!(#value), true));
        quote! {


            impl #generics #name #arguments #where_clause {
                /// The fields must satisfy the invariant.
                #constness unsafe fn __from_fields(#fields: #plain #arguments) -> Self {
                    #unpack
                    #(let #values = #converted;)*
                    let #state = #state_name { #(#members,)* __poison: __rt::Poison::new() };
                    Self { __state: unsafe { __rt::Sealed::new(#state) } }
                }

                #dismantle
            }
        }
    }

    fn initial(&self, field: FieldId) -> proc_macro2::Ident {
        local(&format!("{}_value", self.program.field(field).name))
    }

    fn initial_part(&self, part: Part) -> TokenStream {
        let bits = |field| {
            let value = self.initial(field);
            quote!(#value as ::core::primitive::u64)
        };
        match part {
            Part::Lock(_) => quote!(__rt::Lock::new()),
            Part::Queue(_) => quote!(__rt::WaitQueue::new()),
            Part::Half(field, which) => {
                let (which, bits) = (self.side(which), bits(field));
                quote!(__rt::Half::new(#which, #bits))
            }
            Part::Word(word) => {
                let fields = self
                    .plan
                    .atomic_fields()
                    .filter(|&field| self.plan.word_of(field) == Some(word))
                    .map(|field| {
                        let ((shift, width), bits) = (self.bits(field), bits(field));
                        quote!(__rt::Word::place(#bits, #shift, #width))
                    });
                quote!(__rt::Word::new(#(#fields)|*))
            }
            Part::Field(field) => match (
                self.initial(field),
                self.program.field(field).kind,
                self.monitor.field(field).shape,
            ) {
                (value, FieldKind::Buffer { sized }, Shape::Sequence(container, _)) => {
                    match container {
                        Container::Vec => quote!(__rt::Buffer::from_vec(#value, #sized)),
                        Container::BoxedSlice => quote!(__rt::Buffer::from_box(#value, #sized)),
                        Container::Array => quote!(__rt::Buffer::from_array(#value, #sized)),
                    }
                }
                (value, ..) => quote!(__rt::Guarded::new(#value)),
            },
        }
    }

    /// Only where it is needed, since a monitor that implements `Drop` cannot be taken apart.
    fn dismantle(&self) -> Option<TokenStream> {
        let has_base = |method: &crate::syntax::Method| {
            method.own.literals.iter().any(|literal| literal.rest.is_some())
        };
        self.monitor
            .methods
            .iter()
            .find(|method| method.dismantles.is_some() || has_base(method))?;
        let (plain, arguments) =
            (self.companion("Fields"), self.monitor.item.generics.split_for_impl().1);
        let state = local("state");
        let loads = self.plan.atomic_fields().filter_map(|field| {
            let (name, ty) = (self.initial(field), primitive(self.program.field(field).ty()?));
            let location = self.location(&quote!(#state), field);
            Some(quote!(let #name = <#ty as __rt::Scalar>::from_bits(__rt::Location::load(&#location));))
        });
        let members = self.layout.members.iter().map(|member| {
            let name = &member.name;
            let parts = member.parts.iter().map(|part| match *part {
                Part::Field(field) => quote::ToTokens::into_token_stream(self.initial(field)),
                _ => quote!(_),
            });
            match member.is_padded {
                true => quote!(let (#(#parts,)*) = __rt::CachePadded::into_inner(#state.#name);),
                false => quote!(let #(#parts)* = #state.#name;),
            }
        });
        let values = self.program.field_ids().map(|field| {
            let (name, value) = (self.field_ident(field), self.initial(field));
            let stored =
                if self.is_atomic(field) { quote!(#value) } else { quote!(#value.into_inner()) };
            let value = self.convert(field, &stored, false);
            quote!(#name: #value)
        });
        Some(quote! {
            #[track_caller]
            unsafe fn __into_fields(self) -> #plain #arguments {
                let #state = unsafe { self.__state.into_state() };
                #(#loads)*
                #(#members)*
                #plain { #(#values),* }
            }
        })
    }

    /// `literal` as an expression that makes a monitor. Its parts have been rewritten already.
    pub fn struct_literal(&self, mut literal: syn::ExprStruct) -> TokenStream {
        let (own, plain, fields) =
            (literal.path.clone(), self.companion("Fields"), local("fields"));
        let segment = &mut literal.path.segments[0];
        if segment.ident == "Self" {
            let arguments = self.block_arguments();
            segment.arguments =
                syn::PathArguments::AngleBracketed(syn::parse_quote!(::<#(#arguments),*>));
        }
        segment.ident = proc_macro2::Ident::new(&plain.to_string(), segment.ident.span());
        if let Some(base) = &mut literal.rest {
            **base = syn::Expr::Verbatim(
                quote!(match (#base) { #fields => unsafe { #own::__into_fields(#fields) } }),
            );
        }
        quote!(({
            let #fields = #literal;
            // SAFETY: the invariant was proved for this literal.
            unsafe { #own::__from_fields(#fields) }
        }))
    }
}
