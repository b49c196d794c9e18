//! The view: one call's keys to the cells, and its handles on the atomic fields.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Emitter;
use super::layout::Part;
use super::names::{inline_if_optimized, mask, number, quiet};
use super::state::item_type;
use crate::ir::FieldId;

impl Emitter<'_> {
    /// The member of the view that holds the key to a cell.
    pub fn key(&self, cell: Part) -> Ident {
        match cell {
            Part::Field(id) | Part::Ends(id) => self.field_ident(id),
            Part::Split(id) => format_ident!("__{}_ends", self.field_label(id)),
            _ => format_ident!("__all"),
        }
    }

    /// The type through which a body reaches an atomic field, the slots of a ring or a queue.
    pub fn handle_type(
        &self,
        field: FieldId,
        written: &syn::Type,
        lifetime: &TokenStream,
    ) -> Option<TokenStream> {
        let ty = self.stored_type(field, written);
        match self.plan.word_of(field) {
            Some(word) => {
                let (width, [start, end]) = (self.content(Part::Word(word)), self.bits(field));
                Some(quote!(__rt::Atom<#lifetime, #ty, #width, #start, #end>))
            }
            None if self.has_ends(field) => {
                let (item, mirrored) = (item_type(written), self.is_mirrored(field));
                Some(quote!(__rt::Ends<#lifetime, #item, #mirrored>))
            }
            None if self.is_atomic(field) => Some(quote!(__rt::Tally<#lifetime, #ty>)),
            None => self.is_ring(field).then(|| quote!(__rt::Slots<#lifetime, #ty>)),
        }
    }

    fn view_generics(&self) -> syn::Generics {
        let mut generics = self.monitor.item.generics.clone();
        generics.params.insert(0, syn::parse_quote!('__call));
        generics
    }

    /// The view, and a name for the operation that holds it.
    pub fn view_struct(&self) -> TokenStream {
        let (generics, state, lifetime) =
            (self.view_generics(), self.own("State"), quote!('__call));
        let keys = self.layout.cells.iter().map(|&cell| {
            let (name, content, locks) =
                (self.key(cell), self.content(cell), self.cell_locks(cell));
            let index = number(self.layout.index(cell));
            match cell {
                Part::Split(_) => {
                    quote!(#name: __rt::SplitKey<#lifetime, #content, #state, #locks>)
                }
                Part::Ends(id) => {
                    let mirrored = self.is_mirrored(id);
                    quote!(#name: __rt::DequeKey<#lifetime, #content, #state, #locks, #mirrored>)
                }
                _ => quote!(#name: __rt::Key<#lifetime, #content, #state, #index, #locks>),
            }
        });
        let handles = self.plan.atomic_scalars(self.program).map(|field| {
            let (name, ty) = (
                self.field_ident(field),
                self.handle_type(field, &self.monitor.field(field).ty, &lifetime),
            );
            quote!(#name: #ty)
        });
        let unbounded = generics.params.iter().map(|parameter| match parameter {
            syn::GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(#lifetime),
            syn::GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(#ident),
            syn::GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
                quote!(const #ident: #ty)
            }
        });
        let (view, operation, quiet) =
            (self.companion("View"), self.companion("Operation"), quiet());
        let (_, arguments, where_clause) = generics.split_for_impl();
        quote! {
            #quiet
            struct #view #generics #where_clause {
                #(#keys,)*
                #(#handles,)*
                __state: ::core::marker::PhantomData<&#lifetime #state>,
            }

            type #operation<#(#unbounded),*> = __rt::Operation<#lifetime, #state, #view #arguments>;
        }
    }

    pub fn view_impl(&self) -> TokenStream {
        let generics = self.view_generics();
        let (generics, arguments, where_clause) = generics.split_for_impl();
        let (view, state, inline) =
            (self.companion("View"), self.own("State"), inline_if_optimized());
        let keys = self.layout.cells.iter().map(|&cell| {
            let (name, path) = (self.key(cell), self.layout.path(cell));
            quote!(#name: __state.#path.key(__region))
        });
        let handles = self.plan.atomic_scalars(self.program).map(|field| {
            let (name, word) = (self.field_ident(field), self.plan.word_of(field));
            let path = self.layout.path(word.map_or(Part::Split(field), Part::Word));
            if word.is_some() {
                quote!(#name: __rt::Atom::new(&__state.#path))
            } else {
                quote!(#name: __state.#path.tally())
            }
        });
        let openings = self.plan.atomic_fields().enumerate().map(|(index, field)| {
            let (name, bit) = (self.field_ident(field), mask([index]));
            let key = self.key(Part::Split(field));
            let side = (self.is_atomic(field) && self.plan.word_of(field).is_none())
                .then(|| quote!(, self.#key.side(__region)));
            quote!(self.#name.open(__buffered & #bit != 0 #side);)
        });
        let publications =
            self.plan.atomic_scalars(self.program).map(|field| self.publication(field));
        let queues = Vec::from_iter(
            self.program.field_ids().filter(|&it| self.has_ends(it)).map(|it| self.field_ident(it)),
        );
        let recount = (!queues.is_empty()).then(|| {
            quote! {
                #inline
                fn recount(&mut self, __region: &__rt::Region<'__call, #state>) {
                    #(self.#queues.recount(__region);)*
                }
            }
        });
        let region = quote!(&mut __rt::Region<'__call, #state>);
        quote! {
            impl #generics __rt::View<'__call, #state> for #view #arguments #where_clause {
                #inline
                fn new(__region: #region) -> Self {
                    let __state = __region.state();
                    Self { #(#keys,)* #(#handles,)* __state: ::core::marker::PhantomData }
                }

                #inline
                fn open(&mut self, __region: &__rt::Region<'__call, #state>, __buffered: ::core::primitive::u64) {
                    #(#openings)*
                }

                #inline
                fn publish(&mut self, __region: #region) {
                    #(#publications)*
                }

                #recount
            }
        }
    }

    fn publication(&self, field: FieldId) -> TokenStream {
        let name = self.field_ident(field);
        if self.plan.word_of(field).is_some() {
            return quote!(self.#name.publish(););
        }
        let head =
            match self.plan.ring_of(field).map(|ring| (ring.head, self.field_ident(ring.head))) {
                Some((head, name)) if self.is_atomic(head) => {
                    quote!(self.#name.get() as ::core::primitive::usize)
                }
                Some((_, name)) => quote!(*self.#name.__read(__region) as ::core::primitive::usize),
                None => quote!(0),
            };
        let key = self.key(Part::Split(field));
        quote!(self.#key.publish(__region, &mut self.#name, || #head);)
    }
}
