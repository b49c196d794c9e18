//! The struct that holds the state, and how the runtime finds its locks and queues.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::Emitter;
use super::layout::Part;
use super::names::{inline_if_optimized, mask, number, primitive, state_field};
use crate::ir::FieldId;
use crate::options::OnPanic;
use crate::plan::Storage;
use crate::syntax::Receiver;

impl Emitter<'_> {
    pub fn state_struct(&self) -> TokenStream {
        let (krate, name, generics) =
            (&self.monitor.settings.krate, self.companion("State"), &self.monitor.item.generics);
        let (rt, waiters) = (quote!(#krate::__private), self.waiters());
        let part_type = |&part: &Part| {
            let (content, index, locks) =
                (self.content(part), number(self.layout.index(part)), self.cell_locks(part));
            match part {
                Part::Lock(lock) if self.plan.is_shared(lock) => quote!(#rt::SharedLock),
                Part::Lock(_) => quote!(#rt::Lock),
                Part::Queue(_) => quote!(#rt::WaitQueue<#rt::Peek<Self>, #rt::#waiters>),
                Part::Line(_) => quote!(#rt::Line<#rt::#waiters>),
                Part::Ends(id) => {
                    let mirrored = self.is_mirrored(id);
                    quote!(#rt::Deque<#content, Self, #index, #locks, #mirrored>)
                }
                Part::Word(_) => quote!(#rt::Word<#content>),
                Part::Length(_) => quote!(::core::primitive::usize),
                Part::Constant(id) if self.is_doubted(id) => {
                    quote!(#rt::Constant<#content, Self, #index>)
                }
                Part::Constant(_) => content,
                Part::Field(_) | Part::Whole => {
                    quote!(#rt::Guarded<#content, Self, #index, #locks>)
                }
                Part::Split(_) => quote!(#rt::Split<#content, Self, #index, #locks>),
            }
        };
        let members = self.layout.members.iter().map(|member| {
            let (name, types) = (&member.name, member.parts.iter().map(part_type));
            if member.is_padded {
                quote!(#name: #rt::Padded<(#(#types,)*)>)
            } else {
                quote!(#name: #(#types)*)
            }
        });
        let where_clause = &generics.where_clause;
        // A parameter may be used by public fields alone.
        let public = self
            .monitor
            .fields
            .iter()
            .filter(|it| it.is_public)
            .map(|it| &it.ty)
            .collect::<Vec<_>>();
        let public = (!public.is_empty())
            .then(|| quote!(__public: ::core::marker::PhantomData<fn() -> (#(#public,)*)>,));
        quote! {
            struct #name #generics #where_clause {
                #(#members,)*
                #public
                __poison: #rt::Poison,
            }
        }
    }

    /// The type of what a cell or a word holds.
    pub fn content(&self, part: Part) -> TokenStream {
        match part {
            Part::Field(id) | Part::Constant(id) => {
                quote::ToTokens::to_token_stream(&self.monitor.field(id).ty)
            }
            Part::Whole => self.own("Fields"),
            Part::Ends(id) => item_type(&self.monitor.field(id).ty),
            Part::Split(id) if let Some(ring) = self.plan.ring_of(id) => {
                self.stored_type(ring.buffer, &self.monitor.field(ring.buffer).ty)
            }
            Part::Word(word) if self.word_bits(word) == 32 => quote!(::core::primitive::u32),
            Part::Word(_) => quote!(::core::primitive::u64),
            _ => quote!(()),
        }
    }

    /// The arguments that say which locks guard a cell.
    pub fn cell_locks(&self, part: Part) -> TokenStream {
        match part {
            Part::Field(id) => mask(self.plan.locks_of(self.program, &self.protocol.regions, id)),
            Part::Split(id) | Part::Ends(id)
                if let Storage::Split { raising, lowering } = self.plan.storage[id.0] =>
            {
                let [raising, lowering] = [raising, lowering].map(|lock| mask([lock]));
                quote!(#raising, #lowering)
            }
            _ => mask([0]),
        }
    }

    /// The type of the flag in a call.
    pub fn flag(&self) -> TokenStream {
        let may_share = self.monitor.methods.iter().any(|it| it.own.may_share_call);
        if may_share || self.monitor.has_tasks() { quote!(SharedFlag) } else { quote!(LocalFlag) }
    }

    fn waiters(&self) -> TokenStream {
        if self.monitor.has_tasks() { quote!(ThreadsAndTasks) } else { quote!(Threads) }
    }

    pub fn state_impl(&self) -> TokenStream {
        let (monitor, (generics, arguments, where_clause)) =
            (&self.monitor.item.ident, self.monitor.item.generics.split_for_impl());
        let (state, name, inline) = (self.own("State"), &self.program.name, inline_if_optimized());
        let poisons = self.program.options.on_panic == OnPanic::Poison;
        let keyed = self.queue_set(
            (0..self.plan.queues.len()).filter(|&queue| self.plan.queues[queue].is_keyed()),
        );
        let passes_handle = self
            .monitor
            .methods
            .iter()
            .any(|it| it.receiver == Receiver::Shared && it.own.passes_handle);
        let (field, may_format_itself) =
            (state_field(), (self.monitor.derives_debug && passes_handle).then(|| quote!(|| true)));
        let (flag, waiters) = (self.flag(), self.waiters());
        let visit = |part: Part, index: usize| {
            let (bit, index, path) = (mask([index]), number(index), self.layout.path(part));
            let part = if matches!(part, Part::Lock(_)) {
                quote!(::core::convert::From::from(&self.#path))
            } else {
                quote!(&self.#path)
            };
            quote!(if mask & #bit != 0 { visit(#index, #part); })
        };
        let locks = (0..self.layout.locks).map(|lock| visit(Part::Lock(lock), lock));
        let queues = (0..self.plan.queues.len())
            .filter(|&queue| self.plan.queues[queue].has_sleepers(self.program))
            .map(|queue| visit(Part::Queue(queue), queue));
        let lock_paths = (0..self.layout.locks).map(|lock| self.layout.path(Part::Lock(lock)));
        let cell_paths = self
            .layout
            .cells
            .iter()
            .chain(&self.layout.doubted)
            .map(|&cell| self.layout.path(cell));
        let [u64, usize, bool] =
            [quote!(u64), quote!(usize), quote!(bool)].map(|it| quote!(::core::primitive::#it));
        quote! {
            impl #generics __rt::State for #state #where_clause {
                type Monitor = #monitor #arguments;
                type Flag = __rt::#flag;
                type Waiters = __rt::#waiters;

                const NAME: &'static ::core::primitive::str = #name;
                const POISONS: #bool = #poisons;
                const DETECTS_REENTRY: #bool = ::core::cfg!(debug_assertions) #may_format_itself;
                const LOCKS: &'static [#usize] = &[#(::core::mem::offset_of!(Self, #lock_paths)),*];
                const CELLS: &'static [#usize] = &[#(::core::mem::offset_of!(Self, #cell_paths)),*];
                const KEYED: #u64 = #keyed;

                #inline
                fn of(monitor: &Self::Monitor) -> &Self {
                    &monitor.#field
                }

                #inline
                fn poison(&self) -> &__rt::Poison {
                    &self.__poison
                }

                #inline
                fn locks<'__state>(&'__state self, mask: #u64, mut visit: impl ::core::ops::FnMut(#usize, __rt::AnyLock<'__state>)) {
                    #(#locks)*
                }

                #inline
                fn queues(&self, mask: #u64, mut visit: impl ::core::ops::FnMut(#usize, &__rt::Queue<Self>)) {
                    #(#queues)*
                }
            }

            impl #generics ::core::panic::UnwindSafe for #state #where_clause {}
            impl #generics ::core::panic::RefUnwindSafe for #state #where_clause {}
        }
    }

    /// The atomic fields in the word that is named after `word`.
    pub fn packed_in(&self, word: FieldId) -> Vec<FieldId> {
        self.plan.atomic_fields().filter(|&field| self.plan.word_of(field) == Some(word)).collect()
    }

    fn word_bits(&self, word: FieldId) -> u32 {
        let types =
            self.packed_in(word).into_iter().filter_map(|field| self.program.field(field).ty());
        if types.map(|ty| ty.bits()).sum::<u32>() <= 32 { 32 } else { 64 }
    }

    /// The first bit of a field that is in a word, and the one after its last. One that is alone
    /// fills its word.
    pub fn bits(&self, field: FieldId) -> [Literal; 2] {
        let bits = match (self.plan.storage[field.0], self.program.field(field).ty()) {
            (Storage::Atomic { word, .. }, _) if self.packed_in(word).len() == 1 => {
                [0, self.word_bits(word)]
            }
            (Storage::Atomic { shift, .. }, Some(ty)) => [shift, shift + ty.bits()],
            _ => [0, 64],
        };
        bits.map(Literal::u32_unsuffixed)
    }

    /// The value of an atomic field within `state`.
    pub fn load(&self, state: &TokenStream, field: FieldId) -> TokenStream {
        let (ty, word) = (self.program.field(field).ty().map(primitive), self.plan.word_of(field));
        let (path, [start, end]) =
            (self.layout.path(word.map_or(Part::Split(field), Part::Word)), self.bits(field));
        match word {
            Some(_) => quote!(__rt::unpack::<#ty>(#state.#path.load(), #start..#end)),
            None => quote!(#state.#path.count::<#ty>()),
        }
    }

    /// The length of a buffer or a queue, within `state`.
    pub fn stored_length(&self, state: &TokenStream, field: FieldId) -> TokenStream {
        let cell = self.two_ended(field);
        let path = self.layout.path(cell.unwrap_or(Part::Length(field)));
        if cell.is_some() { quote!(#state.#path.length()) } else { quote!(#state.#path) }
    }
}

/// The `T` of a `VecDeque<T>`.
pub fn item_type(queue: &syn::Type) -> TokenStream {
    let arguments = crate::standard::types::arguments(queue);
    quote!(#(#arguments)*)
}
