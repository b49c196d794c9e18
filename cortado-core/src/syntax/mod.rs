//! The monitor as it is written, parsed. Later stages fill in what they find out about it.

pub mod attributes;
pub mod cfg;
mod generics;
pub mod literals;
mod parse;
pub mod settings;
mod summary;

use std::collections::{BTreeMap, BTreeSet};

use syn::{Ident, ImplItemFn, ItemImpl, ItemStruct};

use crate::ir::FieldId;
use crate::standard::types::{self, Shape};
use crate::tokens::text;
use settings::Settings;

pub use parse::{check_struct, parse};
pub use summary::{Effect, Summary};

pub struct Monitor {
    pub settings: Settings,
    pub item: ItemStruct,
    /// The `impl` block, without its functions.
    pub block: ItemImpl,
    pub derives_default: bool,
    pub derives_debug: bool,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    /// How many `waituntil!`s there are. Each has been given its number.
    pub waits: usize,
    /// The user's text for each statement and guard, by its normalized text.
    pub written: BTreeMap<String, String>,
    /// Whether a macro can reach every field, so that they stay together in a plain struct.
    pub is_whole: bool,
    pub caution: Caution,
}

/// Some readings of a name cannot be confirmed by rustc, and pay only in a ring. They are tried
/// first, and given up unless one comes of it.
#[derive(Clone, Default)]
pub struct Caution {
    /// Whether `(a..b).find(..)` may be a trait's method, and `a % CONSTANT` an overloaded operator.
    pub doubts_idioms: bool,
    /// Sequences of which a trait's method, named like a slice's, might change or misstate the length.
    pub resizable: BTreeSet<FieldId>,
}

pub struct Field {
    pub ident: Ident,
    /// As the struct writes it, but with `Self` spelled out.
    pub ty: syn::Type,
    /// The same, in terms of the `impl` block's parameters.
    pub ty_in_block: syn::Type,
    pub shape: Shape,
    pub plain_data: bool,
    /// Whether it is a sequence that operations use only as they could a slice.
    pub has_slots: bool,
    /// Whether, what is more, its length is taken never to change.
    pub is_buffer: bool,
    /// Whether it is a scalar that operations only use by value.
    pub by_value: bool,
    pub frozen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MethodId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Receiver {
    /// An associated function, which may be a constructor.
    None,
    /// `&self`, `&mut self`, `&Arc<Self>` and the like.
    Shared,
    /// `self`.
    Owned,
}

pub struct Method {
    /// Normalized.
    pub item: ImplItemFn,
    pub as_written: syn::Block,
    pub receiver: Receiver,
    /// Whether code outside the block can call it.
    pub is_operation: bool,
    /// What its own body does.
    pub own: Summary,
    /// The same, with all that it calls.
    pub usage: Summary,
    /// The fields to which it is given `&mut`.
    pub mutable: BTreeSet<FieldId>,
    pub is_recursive: bool,
    /// Whether it makes few enough calls, with its callees' counted, to be inlined.
    pub is_small: bool,
    /// For a by-value method that names fields, the statement before which it takes the monitor apart.
    pub dismantles: Option<usize>,
    /// Whether it then puts the monitor together again, to call an operation or to pass on `self`.
    pub rebuilds: bool,
}

impl Monitor {
    pub fn field(&self, id: FieldId) -> &Field {
        &self.fields[id.0]
    }

    pub fn method(&self, id: MethodId) -> &Method {
        &self.methods[id.0]
    }

    pub fn as_written(&self, text: String) -> String {
        self.written.get(&text).cloned().unwrap_or(text)
    }

    pub fn method_ids(&self) -> impl Iterator<Item = MethodId> + use<> {
        (0..self.methods.len()).map(MethodId)
    }

    pub fn field_named(&self, name: &Ident) -> Option<FieldId> {
        let name = text::name(name);
        self.fields.iter().position(|field| text::name(&field.ident) == name).map(FieldId)
    }

    /// The method that `self.name(..)` runs as part of its caller.
    pub fn callee_named(&self, name: &Ident) -> Option<MethodId> {
        let is_callee =
            |method: &Method| method.receiver == Receiver::Shared && method.item.sig.ident == *name;
        self.methods.iter().position(is_callee).map(MethodId)
    }

    /// Whether `path` names the monitor, as a struct literal or pattern would.
    pub fn is_own_path(&self, path: &syn::Path) -> bool {
        path.segments.len() == 1
            && (path.segments[0].ident == "Self" || path.segments[0].ident == self.item.ident)
    }

    pub fn is_called(&self, id: MethodId) -> bool {
        self.methods.iter().any(|caller| caller.own.calls.contains_key(&id))
    }

    /// Whether the method borrows a field anew at each use. It must if one that waits returns a
    /// borrow, which keeps the whole call borrowed for as long as it lives.
    pub fn borrows_at_each_use(&self, method: &Method) -> bool {
        let lends_call = |it: &Method| it.usage.may_wait() && it.returns_state_borrow();
        lends_call(method) || method.own.calls.keys().any(|&id| lends_call(self.method(id)))
    }

    /// Whether dropping a `ty` could run code of the user's, other than an element's own `Drop`.
    pub fn has_foreign_destructor(&self, ty: &syn::Type) -> bool {
        fn holds(whole: &syn::Type, part: &str) -> bool {
            text::of(whole) == part
                || types::parts(whole).into_iter().flatten().any(|it| holds(it, part))
        }
        let is_element = self.fields.iter().any(|field| holds(&field.ty_in_block, &text::of(ty)));
        types::may_have_destructor(ty)
            && !is_element
            && types::parts(ty)
                .is_none_or(|parts| parts.iter().any(|it| self.has_foreign_destructor(it)))
    }

    /// The name of the operation that stands for `#[derive(Debug)]`.
    pub const DEBUG: &str = "<Debug>";
}

impl Method {
    pub fn name(&self) -> String {
        text::name(&self.item.sig.ident)
    }

    /// The parameters other than `self`.
    pub fn parameters(&self) -> impl Iterator<Item = &syn::PatType> {
        self.item.sig.inputs.iter().filter_map(|input| match input {
            syn::FnArg::Typed(input) => Some(input),
            syn::FnArg::Receiver(_) => None,
        })
    }

    /// Whether a reference in its result is taken to point into the state.
    pub fn returns_state_borrow(&self) -> bool {
        !self.is_operation && types::borrows_from_receiver(&self.item.sig, self.usage.uses_handle)
    }
}

/// Collects errors, so that a stage can report all of them together.
#[derive(Default)]
pub struct Errors(Option<syn::Error>);

impl Errors {
    pub fn at(&mut self, tokens: impl quote::ToTokens, message: impl std::fmt::Display) {
        self.push(syn::Error::new_spanned(tokens, message));
    }

    pub fn push(&mut self, error: syn::Error) {
        match &mut self.0 {
            Some(first) => first.combine(error),
            None => self.0 = Some(error),
        }
    }

    pub fn finish(self) -> syn::Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}
