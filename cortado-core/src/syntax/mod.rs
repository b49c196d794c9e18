//! The monitor as it is written, parsed. Later stages fill in what they find out about it.

pub mod attributes;
pub mod blocking;
pub mod cfg;
mod generics;
pub mod lints;
pub mod literals;
mod parse;
pub mod settings;
mod summary;

use std::collections::{BTreeMap, BTreeSet};

use syn::{Ident, ImplItemFn, ItemImpl, ItemStruct};

use crate::ir::{FieldId, Flow};
use crate::standard::types::{self, Shape};
use crate::tokens::text;
use settings::Settings;

pub use parse::{check_struct, monitor_name, parse};
pub use summary::{Effect, Summary};

pub struct Monitor {
    pub settings: Settings,
    pub item: ItemStruct,
    /// The first is where the code goes that all of them share. If the user wrote several, it is one
    /// that has the struct's own parameters and bounds.
    pub blocks: Vec<Block>,
    /// Other items of its module, as far as they write its literal.
    pub builders: Vec<syn::Item>,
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
    /// Whether an operation takes another instance apart, as `*self = value` does.
    pub is_replaced: bool,
}

/// An `impl` block.
pub struct Block {
    /// Without its functions.
    pub item: ItemImpl,
    /// The monitor's type, which the block may be for a reference to.
    pub own_type: syn::Type,
    /// The type of each field, in terms of the block's parameters.
    pub field_types: Vec<syn::Type>,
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
    pub is_public: bool,
    /// Whether it is marked `#[shared]`, which makes it count as plain data.
    pub is_shared: bool,
    /// Whether it is used where no lock is held. Then even an unknown method gets only `&`.
    pub is_exposed: bool,
    pub shape: Shape,
    pub plain_data: bool,
    /// Whether it is a sequence that operations use only as they could a slice.
    pub has_slots: bool,
    /// Whether, what is more, its length is taken never to change.
    pub is_buffer: bool,
    /// Whether it is a scalar that operations only use by value.
    pub by_value: bool,
    /// If it is a `VecDeque` that operations use as a queue, the way in which its items go.
    pub flow: Option<Flow>,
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
    /// The `&mut self` of `Drop`.
    Dropped,
}

pub struct Method {
    /// Normalized.
    pub item: ImplItemFn,
    pub as_written: syn::Block,
    pub block: usize,
    pub receiver: Receiver,
    /// Whether code outside the block can call it.
    pub is_operation: bool,
    /// Whether it is a helper that is also an operation, since it only reads.
    pub is_incidental: bool,
    /// What its own body does.
    pub own: Summary,
    /// The same, with all that it calls.
    pub usage: Summary,
    /// The fields to which it is given `&mut`.
    pub mutable: BTreeSet<FieldId>,
    pub is_recursive: bool,
    /// Whether it makes few enough calls, with its callees' counted, to be inlined.
    pub is_small: bool,
    /// For a method that owns the monitor and names fields, the statement before which it takes the monitor apart.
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

    /// It is empty for a statement that the user did not write.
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
        self.method_named(name).filter(|&id| !self.method(id).is_async())
    }

    /// The same for `self.name(..).await`. Without the `.await`, it is a call from outside.
    pub fn async_callee_named(&self, name: &Ident) -> Option<MethodId> {
        self.method_named(name).filter(|&id| self.method(id).is_async())
    }

    pub fn has_tasks(&self) -> bool {
        self.methods.iter().any(|it| it.receiver == Receiver::Shared && it.is_async())
    }

    fn method_named(&self, name: &Ident) -> Option<MethodId> {
        let [inherent, of_traits] = [false, true].map(|it| self.methods_named(name, it));
        inherent.first().copied().or(match of_traits[..] {
            [only] if self.block_of(only).can_be_inherent() && name != "clone" => Some(only),
            _ => None,
        })
    }

    pub fn methods_named(&self, name: &Ident, of_traits: bool) -> Vec<MethodId> {
        let is_it = |&id: &MethodId| {
            let method = self.method(id);
            method.receiver == Receiver::Shared
                && method.item.sig.ident == *name
                && self.block_of(id).is_of_trait() == of_traits
        };
        self.method_ids().filter(is_it).collect()
    }

    pub fn block_of(&self, method: MethodId) -> &Block {
        &self.blocks[self.method(method).block]
    }

    /// Whether an unknown macro is given fields one by one, and never the plain struct.
    pub fn keeps_fields_apart(&self) -> bool {
        self.fields.iter().any(|field| field.is_exposed)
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
        let is_element = self
            .blocks
            .iter()
            .flat_map(|it| &it.field_types)
            .any(|field| holds(field, &text::of(ty)));
        types::may_have_destructor(ty)
            && !is_element
            && types::parts(ty)
                .is_none_or(|parts| parts.iter().any(|it| self.has_foreign_destructor(it)))
    }

    /// The name of the operation that stands for `#[derive(Debug)]`.
    pub const DEBUG: &str = "<Debug>";
}

impl Field {
    /// Whether it is stored outside any cell, so that a borrow of it lasts as long as the monitor's.
    pub fn needs_no_lock(&self) -> bool {
        self.frozen && (self.plain_data || self.is_exposed)
    }
}

impl Block {
    pub fn is_of_trait(&self) -> bool {
        self.item.trait_.is_some()
    }

    pub fn is_for_reference(&self) -> bool {
        matches!(types::unwrapped(&self.item.self_ty), syn::Type::Reference(_))
    }

    /// Whether its parameters and bounds would do for an inherent block.
    pub fn can_be_inherent(&self) -> bool {
        let is_determined =
            |name: &Ident| crate::tokens::mentions(&self.own_type, &name.to_string());
        let generics = &self.item.generics;
        !self.is_of_trait()
            || !self.is_for_reference()
                && generics.type_params().all(|it| is_determined(&it.ident))
                && generics.const_params().all(|it| is_determined(&it.ident))
    }
}

impl Receiver {
    pub fn is_owner(self) -> bool {
        matches!(self, Self::Owned | Self::Dropped)
    }
}

impl Method {
    pub fn name(&self) -> String {
        text::name(&self.item.sig.ident)
    }

    pub fn is_async(&self) -> bool {
        self.item.sig.asyncness.is_some()
    }

    pub fn is_helper(&self) -> bool {
        self.receiver == Receiver::Shared && !self.is_operation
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
