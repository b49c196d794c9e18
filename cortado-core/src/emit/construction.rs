//! From the user's fields to a monitor, and back.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::Emitter;
use super::layout::Part;
use super::names::{local, quiet, state_field};
use crate::ir::FieldId;
use crate::plan::{Operand, Side};
use crate::syntax::Receiver;

impl Emitter<'_> {
    pub fn side(&self, side: Side) -> TokenStream {
        match side {
            Side::Raising => quote!(__rt::Side::Raising),
            Side::Lowering => quote!(__rt::Side::Lowering),
        }
    }

    /// The struct as the user wrote it, which their literals build.
    pub fn plain_struct(&self) -> TokenStream {
        self.fields_struct("Fields", |ty| quote!(#ty))
    }

    /// The same with no destructor. Only such a struct can be taken apart at compile time.
    pub fn parts_struct(&self) -> TokenStream {
        let parts = || self.fields_struct("Parts", |ty| quote!(::core::mem::ManuallyDrop<#ty>));
        self.monitor.literals().any_is_const.then(parts).unwrap_or_default()
    }

    fn fields_struct(&self, role: &str, wrap: impl Fn(&syn::Type) -> TokenStream) -> TokenStream {
        let (name, generics, quiet) = (self.companion(role), &self.monitor.item.generics, quiet());
        let names = self.program.field_ids().map(|field| self.field_ident(field));
        let (types, where_clause) =
            (self.monitor.fields.iter().map(|field| wrap(&field.ty)), &generics.where_clause);
        quote! {
            #quiet
            struct #name #generics #where_clause {
                #(#names: #types,)*
            }
        }
    }

    /// The conversions between the plain struct and the monitor.
    pub fn construction(&self) -> TokenStream {
        let names: Vec<_> = self.program.field_ids().map(|field| self.field_ident(field)).collect();
        let values: Vec<_> = self.program.field_ids().map(|field| self.initial(field)).collect();
        let (header, fields, plain) =
            (self.own_header(), local("fields"), self.companion("Fields"));
        let (ty, build, dismantle) = (self.own("Fields"), self.build(false), self.dismantle());
        let constant = self.monitor.literals().any_is_const.then(|| {
            let (ty, build) = (self.own("Parts"), self.build(true));
            quote! {
                const fn __from_parts(#fields: #ty) -> Self {
                    #(let #values = ::core::mem::ManuallyDrop::into_inner(#fields.#names);)*
                    #build
                }
            }
        });
        quote! {
            #header {
                fn __from_fields(#fields: #ty) -> Self {
                    let #plain { #(#names: #values),* } = #fields;
                    #build
                }

                #constant
                #dismantle
            }
        }
    }

    /// The local that holds a field's value outside the monitor.
    pub fn initial(&self, field: FieldId) -> Ident {
        local(&format!("{}_value", self.program.field(field).name))
    }

    /// The local that holds its length, if that is needed.
    pub fn initial_length(&self, field: FieldId) -> Ident {
        local(&format!("{}_length", self.program.field(field).name))
    }

    /// Makes a monitor of those locals.
    fn build(&self, is_const: bool) -> TokenStream {
        let converted = self.program.field_ids().filter_map(|field| {
            let value = self.initial(field);
            self.convert(field, &quote!(#value), true)
                .map(|converted| quote!(let #value = #converted;))
        });
        let members = self.layout.members.iter().map(|member| {
            let (name, parts) =
                (&member.name, member.parts.iter().map(|&part| self.initial_part(part, is_const)));
            if member.is_padded {
                quote!(#name: __rt::Padded((#(#parts,)*)))
            } else {
                quote!(#name: #(#parts)*)
            }
        });
        let (state, tests, field) =
            (self.companion("State"), self.initial_tests(is_const), state_field());
        let public: Vec<_> =
            self.program.field_ids().filter(|&it| self.monitor.field(it).is_public).collect();
        let (names, values) = (
            public.iter().map(|&it| self.field_ident(it)),
            public.iter().map(|&it| self.initial(it)),
        );
        let marker = (!public.is_empty()).then(|| quote!(__public: ::core::marker::PhantomData,));
        quote! {
            #(#converted)*
            #tests
            Self { #(#names: #values,)* #field: #state { #(#members,)* #marker __poison: __rt::Poison::new() } }
        }
    }

    fn initial_part(&self, part: Part, is_const: bool) -> TokenStream {
        match part {
            Part::Lock(lock) if self.plan.is_shared(lock) => quote!(__rt::SharedLock::new()),
            Part::Ends(field) => {
                let value = self.initial(field);
                if is_const {
                    quote!(__rt::Deque::empty(#value))
                } else {
                    quote!(__rt::Deque::new(#value))
                }
            }
            Part::Lock(_) => quote!(__rt::Lock::new()),
            Part::Queue(_) => quote!(__rt::WaitQueue::new()),
            Part::Line(_) => quote!(__rt::Line::new()),
            Part::Length(field) => self.initial_length(field).into_token_stream(),
            Part::Constant(field) if self.is_doubted(field) => {
                let value = self.initial(field);
                quote!(__rt::Constant::new(#value))
            }
            Part::Constant(field) => self.initial(field).into_token_stream(),
            Part::Field(field) => {
                let value = self.initial(field);
                quote!(__rt::Guarded::new(#value))
            }
            Part::Whole => {
                let plain = self.plain_value(|field| self.initial(field).into_token_stream());
                quote!(__rt::Guarded::new(#plain))
            }
            Part::Word(word) => {
                let bits = self.packed_in(word).into_iter().fold(quote!(0), |word, field| {
                    let ([start, end], value) = (self.bits(field), self.initial(field));
                    quote!(__rt::pack(#word, #start..#end, #value as ::core::primitive::u64))
                });
                let width = self.content(part);
                quote!(__rt::Word::<#width>::new(#bits))
            }
            Part::Split(counter) => self.initial_split(counter),
        }
    }

    fn initial_split(&self, counter: FieldId) -> TokenStream {
        let count = self.initial(counter);
        let slots = self.plan.ring_of(counter).map_or(quote!((), 0, __rt::Geometry::NONE, 0), |ring| {
            let (buffer, length) = (self.initial(ring.buffer), self.initial_length(ring.buffer));
            let [modulus, head] = [ring.modulus, Operand::Field(ring.head)].map(|it| self.initial_operand(it));
            let (backwards, lead) = (ring.backwards, ring.lead);
            quote! {
                #buffer,
                #length,
                __rt::Geometry { modulus: #modulus as ::core::primitive::usize, backwards: #backwards, lead: #lead },
                #head as ::core::primitive::usize
            }
        });
        quote!(__rt::Split::new(#slots, #count as ::core::primitive::u64))
    }

    fn plain_value(&self, value: impl Fn(FieldId) -> TokenStream) -> TokenStream {
        let names = self.program.field_ids().map(|field| self.field_ident(field));
        let (plain, values) = (self.companion("Fields"), self.program.field_ids().map(value));
        quote!(#plain { #(#names: #values),* })
    }

    /// Only where it is needed, since a monitor that implements `Drop` cannot be taken apart.
    fn dismantle(&self) -> Option<TokenStream> {
        let has_base = |method: &crate::syntax::Method| {
            method.own.literals.iter().any(|literal| literal.rest.is_some())
        };
        let takes_apart = |method: &crate::syntax::Method| {
            method.dismantles.is_some() && method.receiver == Receiver::Owned
        };
        if !self.monitor.is_replaced
            && !self.monitor.methods.iter().any(|it| takes_apart(it) || has_base(it))
            && !self.monitor.literals().outside_methods.iter().any(|it| it.rest.is_some())
        {
            return None;
        }
        let field = state_field();
        let (ty, state) = (self.own("Fields"), quote!(self.#field));
        let loads = self.plan.atomic_scalars(self.program).map(|field| {
            let (name, value) = (self.initial(field), self.load(&state, field));
            quote!(let #name = #value;)
        });
        let inner = |cell: Part| {
            let path = self.layout.path(cell);
            quote!(#state.#path.into_inner())
        };
        let stored = |field: FieldId| match self.two_ended(field) {
            _ if self.is_atomic(field) => self.initial(field).into_token_stream(),
            _ if self.is_doubted(field) => inner(Part::Constant(field)),
            _ if self.monitor.field(field).needs_no_lock() => self.unguarded(&quote!(self), field),
            cell => inner(cell.unwrap_or(Part::Field(field))),
        };
        let plain = match self.monitor.is_whole {
            true => inner(Part::Whole),
            false => self.plain_value(|field| {
                self.convert(field, &stored(field), false).unwrap_or_else(|| stored(field))
            }),
        };
        Some(quote! {
            #[track_caller]
            fn __into_fields(self) -> #ty {
                __rt::require_unpoisoned(&#state);
                #(#loads)*
                #plain
            }
        })
    }
}
