//! The struct that holds the state, and the view of it that an operation works through.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::Emitter;
use super::layout::Part;
use crate::ir::FieldId;
use crate::options::OnPanic;
use crate::plan::{Side, Storage};

/// These functions grow with the monitor, and shrink again only once their arguments are folded in.
fn inline_if_optimized() -> TokenStream {
    quote!(#[cfg_attr(not(debug_assertions), inline(always))])
}

impl Emitter<'_> {
    pub fn state_struct(&self) -> TokenStream {
        let (krate, name, generics) =
            (&self.monitor.settings.krate, self.companion("State"), &self.monitor.item.generics);
        let rt = quote!(#krate::__private);
        let part_type = |part: &Part| match *part {
            Part::Lock(_) => quote!(#rt::Lock),
            Part::Queue(_) => quote!(#rt::WaitQueue),
            Part::Word(_) => quote!(#rt::Word),
            Part::Half(..) => quote!(#rt::Half),
            Part::Field(id) => {
                let field = self.monitor.field(id);
                let ty = self.stored_type(id, &field.ty);
                if field.is_buffer { quote!(#rt::Buffer<#ty>) } else { quote!(#rt::Guarded<#ty>) }
            }
        };
        let members = self.layout.members.iter().map(|member| {
            let (name, types) = (&member.name, member.parts.iter().map(part_type));
            if member.is_padded {
                quote!(#name: #rt::CachePadded<(#(#types,)*)>)
            } else {
                quote!(#name: #(#types)*)
            }
        });
        let where_clause = &generics.where_clause;
        quote! {
            struct #name #generics #where_clause {
                #(#members,)*
                __poison: #rt::Poison,
            }
        }
    }

    pub fn state_impl(&self) -> TokenStream {
        let (generics, _, where_clause) = self.monitor.item.generics.split_for_impl();
        let (state, name, this) = (self.state_type(), &self.program.name, quote!(self));
        let inline = inline_if_optimized();
        let poisons = self.program.options.on_panic == OnPanic::Poison;
        let buffers = self.plan.regions.iter().any(|region| !region.buffered.is_empty());
        let keyed = self.queue_set(
            (0..self.plan.queues.len()).filter(|&queue| !self.plan.queues[queue].keys().is_empty()),
        );
        let locks = (0..self.plan.locks).map(|lock| {
            let (bit, place) = (self.lock_set([lock]), self.layout.place(&this, Part::Lock(lock)));
            quote!(if mask & #bit != 0 { visit(&#place); })
        });
        let queues = (0..self.plan.queues.len()).map(|queue| {
            let (bit, place) =
                (self.queue_set([queue]), self.layout.place(&this, Part::Queue(queue)));
            quote!(if mask & #bit != 0 { visit(#queue, &#place); })
        });
        let atoms: Vec<usize> = (0..self.plan.atomic_fields().count()).collect();
        let locations: Vec<TokenStream> =
            self.plan.atomic_fields().map(|field| self.location(&this, field)).collect();
        let (u64, usize, bool) = (
            quote!(::core::primitive::u64),
            quote!(::core::primitive::usize),
            quote!(::core::primitive::bool),
        );
        quote! {
            // SAFETY: each index names one member of the struct.
            unsafe impl #generics __rt::State for #state #where_clause {
                const NAME: &'static ::core::primitive::str = #name;
                const POISONS: #bool = #poisons;
                const BUFFERS: #bool = #buffers;
                const DETECTS_REENTRY: #bool = ::core::cfg!(debug_assertions);
                const KEYED: #u64 = #keyed;

                #inline
                fn poison(&self) -> &__rt::Poison {
                    &self.__poison
                }

                #inline
                fn locks(&self, mask: #u64, mut visit: impl ::core::ops::FnMut(&__rt::Lock)) {
                    #(#locks)*
                }

                #inline
                fn queues(&self, mask: #u64, mut visit: impl ::core::ops::FnMut(#usize, &__rt::WaitQueue)) {
                    #(#queues)*
                }

                #inline
                fn load(&self, atom: #usize) -> #u64 {
                    match atom {
                        #(#atoms => __rt::Location::load(&#locations),)*
                        _ => ::core::unreachable!(),
                    }
                }

                #inline
                unsafe fn store(&self, atom: #usize, bits: #u64) {
                    match atom {
                        #(#atoms => unsafe { __rt::Location::store(&#locations, bits) },)*
                        _ => ::core::unreachable!(),
                    }
                }
            }
        }
    }

    /// The first bit and the number of bits of an atomic field. One that is alone fills its word.
    pub fn bits(&self, field: FieldId) -> (Literal, Literal) {
        let is_packed = self
            .plan
            .atomic_fields()
            .any(|it| it != field && self.plan.word_of(it) == self.plan.word_of(field));
        let (shift, width) = match (self.plan.storage[field.0], self.program.field(field).ty()) {
            (Storage::Atomic { shift, .. }, Some(ty)) if is_packed => (shift, ty.bits()),
            _ => (0, 64),
        };
        (Literal::u32_unsuffixed(shift), Literal::u32_unsuffixed(width))
    }

    /// Where an atomic field lives within `state`.
    pub fn location(&self, state: &TokenStream, field: FieldId) -> TokenStream {
        if let Some(word) = self.plan.word_of(field) {
            let (word, (shift, width)) =
                (self.layout.place(state, Part::Word(word)), self.bits(field));
            return quote!(#word.field(#shift, #width));
        }
        let [raised, lowered] = [Side::Raising, Side::Lowering]
            .map(|side| self.layout.place(state, Part::Half(field, side)));
        quote!((__rt::Split { raised: &#raised, lowered: &#lowered }))
    }

    /// The type through which an operation reaches an atomic or a buffer of type `ty`.
    pub fn handle_type(
        &self,
        field: FieldId,
        ty: &syn::Type,
        lifetime: &TokenStream,
    ) -> Option<TokenStream> {
        let ty = self.stored_type(field, ty);
        match self.plan.storage[field.0] {
            Storage::Atomic { .. } => {
                Some(quote!(__rt::Atom<#lifetime, #ty, __rt::Packed<#lifetime>>))
            }
            Storage::Split { .. } => {
                Some(quote!(__rt::Atom<#lifetime, #ty, __rt::Split<#lifetime>>))
            }
            Storage::Plain => {
                self.monitor.field(field).is_buffer.then(|| quote!(__rt::Slots<#lifetime, #ty>))
            }
        }
    }

    fn view_generics(&self) -> syn::Generics {
        let mut generics = self.monitor.item.generics.clone();
        generics.params.insert(0, syn::parse_quote!('__region));
        generics
    }

    /// The view, and the plain struct that a struct literal builds.
    pub fn companions(&self) -> TokenStream {
        let (view, plain, state, quiet) =
            (self.companion("View"), self.companion("Fields"), self.state_type(), super::quiet());
        let (view_generics, generics, lifetime) =
            (self.view_generics(), &self.monitor.item.generics, quote!('__region));
        let names: Vec<_> = self.program.field_ids().map(|field| self.field_ident(field)).collect();
        let types = self.monitor.fields.iter().map(|field| &field.ty);
        let handles = self.program.field_ids().zip(types.clone()).map(|(field, ty)| {
            self.handle_type(field, ty, &lifetime)
                .unwrap_or_else(|| quote!(__rt::Held<#lifetime, #ty>))
        });
        let where_clause = &generics.where_clause;
        quote! {
            #quiet
            struct #view #view_generics #where_clause {
                #(#names: #handles,)*
                __state: &#lifetime #state,
            }

            #quiet
            struct #plain #generics #where_clause {
                #(#names: #types,)*
            }
        }
    }

    pub fn view(&self) -> TokenStream {
        let generics = self.view_generics();

        let (impl_generics, arguments, where_clause) = generics.split_for_impl();
        let (name, state, lifetime) =
            (self.companion("View"), self.state_type(), quote!('__region));
        let names: Vec<_> = self.program.field_ids().map(|field| self.field_ident(field)).collect();
        let handles = self.program.field_ids().map(|field| {
            let place = self.layout.place(&quote!(state), Part::Field(field));
            match self.plan.atomic_fields().position(|it| it == field) {
                Some(index) => {
                    let location = self.location(&quote!(state), field);
                    quote!(__rt::Atom::new(#location, region, #index))
                }
                None if self.monitor.field(field).is_buffer => quote!(#place.slots(region)),
                None => quote!(#place.held()),
            }
        });
        let (region, inline) = (self.region_type(&state), inline_if_optimized());
        quote! {


            impl #impl_generics #name #arguments #where_clause {
                #inline
                unsafe fn new(region: &#lifetime #region) -> Self {
                    unsafe {
                        let state = region.state();
                        Self { #(#names: #handles,)* __state: state }
                    }
                }
            }
        }
    }
}
