//! A sleeper's guard as it is written, in a closure for signallers to run.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Expr;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};

use super::body::{Body, Mode};
use super::layout::Part;
use super::names::local;
use crate::access::portable;
use crate::ir::FieldId;
use crate::tokens::text;

impl Body<'_> {
    /// The closure that a sleeper on this queue shows to signallers, if it does.
    pub fn sleepers_test(&self, index: usize, guard: &Expr) -> Option<TokenStream> {
        let emitter = self.emitter;
        let queue = Some(&emitter.plan.queues[index])
            .filter(|it| it.is_keyed() && emitter.is_tested(index))?;
        Some(if queue.shows_guard {
            self.shown_guard(guard.clone())
        } else {
            emitter.keyed_test(queue)
        })
    }

    fn shown_guard(&self, guard: Expr) -> TokenStream {
        let (keys, test) = self.guard_on_keys(guard);
        let (names, places): (Vec<_>, Vec<_>) = keys.into_iter().unzip();
        let (peek, state) = (local("peek"), self.emitter.in_block("State"));
        quote!({
            #[allow(unused_imports)]
            use __rt::{IfSync as _, Otherwise as _};
            #(let #names = __rt::Local(&#places).__share();)*
            move |#peek: &__rt::Peek<#state>| -> ::core::option::Option<::core::primitive::bool> {
                #(let #names = #names.get()?;)*
                #test
            }
        })
    }

    /// The places of the guard's locals, each with the name of a reference to it, and the statements
    /// with which a signaller runs the guard on those.
    pub fn guard_on_keys(&self, mut guard: Expr) -> (Vec<(Ident, Expr)>, TokenStream) {
        let (monitor, [peek, call, handle]) =
            (self.emitter.monitor, ["peek", "call", "self"].map(local));
        let usage = monitor.with_callees(monitor.scan(&guard));
        let mut keys = Keys::new(&self.method.item.block, &guard);
        keys.visit_expr_mut(&mut guard);
        let mut body = Body {
            in_guard: true,
            is_marked: false,
            is_shown: true,
            ..self.in_mode(Mode::Borrowed)
        };
        body.visit_expr_mut(&mut guard);
        let fields = usage.effects.keys().map(|&field| {
            let (name, reference) = (self.local_for(field), self.peeked(field));
            quote!(let #name = #reference;)
        });
        let lengths =
            usage.lengths.iter().filter(|&&it| monitor.field(it).is_buffer).map(|&field| {
                let (name, length) = (
                    self.length_for(field),
                    self.emitter.stored_length(&quote!(#peek.state()), field),
                );
                quote!(let #name = #length;)
            });
        let helpers = (!usage.calls.is_empty())
            .then(|| quote!(let (#handle, #call) = (#peek.monitor(), &__Call::new());));
        let test = quote! {
            #helpers
            #(#lengths)*
            #(#fields)*
            ::core::option::Option::Some(__rt::once(|| -> ::core::primitive::bool { (#guard) }))
        };
        (keys.found, test)
    }

    /// A signaller's reference to the field, or to a handle on it.
    fn peeked(&self, field: FieldId) -> TokenStream {
        let (emitter, peek, word) = (self.emitter, local("peek"), self.emitter.plan.word_of(field));
        let Some(ty) = emitter.handle_type(field, &emitter.monitor.field(field).ty, &quote!('_))
        else {
            return emitter.peek_at(field);
        };
        let path = emitter.layout.path(word.map_or(Part::Split(field), Part::Word));
        match word {
            Some(_) => quote!(&<#ty>::new(&#peek.state().#path)),
            None => quote!(&__rt::once(|| -> #ty { #peek.state().#path.tally() })),
        }
    }
}

/// Replaces each use of a local by one of a reference to it.
struct Keys {
    /// The names that the guard binds itself.
    bound: BTreeSet<String>,
    /// The text that comes before it. A local that is named there may have been partly moved.
    earlier: String,
    found: Vec<(Ident, Expr)>,
}

impl Keys {
    fn new(block: &syn::Block, guard: &Expr) -> Self {
        let earlier = portable::text_before(block, guard);
        let mut keys = Self { bound: BTreeSet::new(), earlier, found: Vec::new() };
        keys.visit_expr(guard);
        keys
    }

    /// Whether to borrow `place` as it stands. A part is borrowed only if the whole may be gone,
    /// since that of a packed struct cannot be.
    fn is_key(&self, place: &Expr) -> bool {
        portable::root(place).map(text::name).is_some_and(|root| {
            let mut words = self.earlier.split(|it: char| !it.is_alphanumeric() && it != '_');
            !self.bound.contains(&root)
                && (matches!(place, Expr::Path(_)) || words.any(|it| it == root))
        })
    }
}

impl Visit<'_> for Keys {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.insert(text::name(&binding.ident));
        visit::visit_pat_ident(self, binding);
    }
}

impl VisitMut for Keys {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Call(call) if matches!(*call.func, Expr::Path(_)) => {
                call.args.iter_mut().for_each(|it| self.visit_expr_mut(it))
            }
            _ if self.is_key(expr) => {
                let name = local(&format!("key_{}", self.found.len()));
                let key = syn::parse_quote!((*#name));
                self.found.push((name, std::mem::replace(expr, key)));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        visit_mut::visit_field_value_mut(self, field);
    }
}
