//! The guards that signallers test before they wake anyone.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::Emitter;
use super::arithmetic::Writer;
use super::layout::Part;
use super::names::{local, number, quiet};
use crate::ir::FieldId;
use crate::plan::Queue;
use crate::tokens::generated_at;

impl Emitter<'_> {
    /// The function with which a signaller asks whether a guard that has no locals may hold.
    pub fn guard_tests(&self) -> TokenStream {
        let queues = self.plan.queues.iter().enumerate();
        let arms = queues.filter(|(index, queue)| self.is_tested(*index) && !queue.is_keyed()).map(
            |(index, queue)| {
                let (index, test) = (number(index), self.guard_test(queue));
                quote!(#index => #test.unwrap_or(true),)
            },
        );
        // Every operation names this function, and so confirms its bounds.
        let bounds = self
            .shared_types(true)
            .map(|ty| quote_spanned!(generated_at(ty)=> #ty: ::core::marker::Sync));
        let (peek, state, queue, quiet) =
            (local("peek"), self.in_block("State"), local("queue"), quiet());
        quote! {
            #quiet
            fn __may_hold(#peek: &__rt::Peek<#state>, #queue: ::core::primitive::usize) -> ::core::primitive::bool where #(#bounds,)* {
                match #queue {
                    #(#arms)*
                    _ => true,
                }
            }
        }
    }

    pub fn is_tested(&self, queue: usize) -> bool {
        self.plan.regions.iter().any(|region| region.tested.contains(&queue))
    }

    /// The same for a guard that has locals: a closure that each sleeper brings along.
    pub fn keyed_test(&self, queue: &Queue) -> TokenStream {
        let writer = Writer { emitter: self, panics_in: None };
        let inputs = queue.keys().iter().map(|&var| writer.input(var));
        let (peek, state, test) = (local("peek"), self.in_block("State"), self.guard_test(queue));
        quote!({
            #(#inputs)*
            move |#peek: &__rt::Peek<#state>| #test
        })
    }

    pub fn guard_test(&self, queue: &Queue) -> TokenStream {
        let Some((script, _)) = &queue.test else { return quote!(::core::option::Option::None) };
        let (writer, peek) = (Writer { emitter: self, panics_in: None }, local("peek"));
        let (state, fields) = (quote!(#peek.state()), queue.tested_fields(self.program));
        let word_name = |word: FieldId| local(&format!("word_{}", word.0));
        let words: BTreeSet<FieldId> =
            fields.iter().filter_map(|&field| self.plan.word_of(field)).collect();
        let words = words.into_iter().map(|word| {
            let (name, path) = (word_name(word), self.layout.path(Part::Word(word)));
            quote!(let #name = #state.#path.load();)
        });
        let fields = fields.iter().map(|&field| match self.plan.word_of(field) {
            Some(word) => writer.unpack(field, &word_name(word), false),
            None => writer.read(field, &state, &self.peek_at(field)),
        });
        let actions = writer.actions(script);
        // Arithmetic that fails gives `None`. The waiter is woken, to meet the failure itself.
        quote!(__rt::once(|| { #(#words)* #(#fields)* #actions }))
    }

    /// A signaller's reference to a field that is in a cell.
    pub fn peek_at(&self, field: FieldId) -> TokenStream {
        let (peek, name, borrow) =
            (local("peek"), self.field_ident(field), self.shared_borrow(field));
        if self.monitor.field(field).needs_no_lock() {
            let reference = self.lend_unguarded(&quote!(#peek.monitor()), field, &quote!(#peek));
            return quote!((#reference));
        }
        let path =
            self.layout.path(if self.monitor.is_whole { Part::Whole } else { Part::Field(field) });
        let cell = quote!(#peek.state().#path.#borrow(#peek));
        if self.monitor.is_whole { quote!((&#cell.#name)) } else { cell }
    }
}
