//! What a piece of code does with the monitor, whatever its control flow.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;

use super::MethodId;
use crate::ir::{FieldId, Flow, WaitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Read,
    Lend,
    /// An unknown method or macro, which may need `&mut` or may write through `&`.
    MaybeWrite,
    Write,
}

#[derive(Clone, Default)]
pub struct Summary {
    /// The strongest effect on each field.
    pub effects: BTreeMap<FieldId, Effect>,
    /// The fields that it names other than in a guard.
    pub outside_guards: BTreeSet<FieldId>,
    /// Sequences whose length it asks. For a buffer, that is no effect.
    pub lengths: BTreeSet<FieldId>,
    /// Fields with a use that an atomic or a buffer could not serve.
    pub needs_storage: BTreeSet<FieldId>,
    /// Fields that it calls a method of, or gives to a macro, and so may change whatever that seems to do.
    pub handed_over: BTreeSet<FieldId>,
    /// Fields of which it copies or matches a part that could be a `&mut`, and so be reborrowed.
    pub reborrowed: BTreeSet<FieldId>,
    /// The methods it calls through `self`, each with the fields that may be borrowed meanwhile.
    pub calls: BTreeMap<MethodId, BTreeSet<FieldId>>,
    /// The callee of each call, in order.
    pub call_sites: Vec<MethodId>,
    pub guard_calls: BTreeSet<MethodId>,
    /// The callees that are named in an unknown macro.
    pub macro_calls: BTreeSet<MethodId>,
    pub waits: BTreeSet<WaitId>,
    /// Whether any of those belong to an `unlocked!`.
    pub unlocks: bool,
    /// Whether any stands for an `.await`.
    pub awaits: bool,
    /// Whether any has a guard, any is fair, and any has an `on_cancel`.
    pub has_guards: bool,
    pub is_fair: bool,
    pub is_cancellable: bool,
    /// Whether it is in an `async fn`, or calls one.
    pub suspends: bool,
    /// Whether it has an unknown macro within a region.
    pub may_hide_await: bool,
    /// The pushes (`true`) and pops at the ends of `VecDeque`s, each with the flow that it fits.
    pub moves: BTreeSet<(FieldId, Flow, bool)>,
    /// The `VecDeque`s with a use that two ends could not serve.
    pub needs_one_piece: BTreeSet<FieldId>,
    /// The fields that it names, and the methods that it calls, in `unlocked!`. They count nowhere else.
    pub unlocked_fields: BTreeSet<FieldId>,
    pub unlocked_calls: BTreeSet<MethodId>,
    /// What a macro in it may expand to: the bodies of its own `macro_rules!`, and the arguments of
    /// any unknown statement macro, which might define one.
    pub local_macros: TokenStream,
    /// Whether it gives `self.name` to an unknown macro, which can take that apart and reach any field.
    pub reaches_all: bool,
    /// Whether a closure or a macro in it uses the state, perhaps on another thread.
    pub may_share_call: bool,
    /// Whether it uses a bare `self`.
    pub uses_handle: bool,
    /// Whether it gives that to a function or a macro, which might format it.
    pub passes_handle: bool,
    /// The struct literals that it writes, outside any nested item.
    pub literals: Vec<syn::ExprStruct>,
}

impl Summary {
    pub fn add(&mut self, field: FieldId, effect: Effect) {
        let strongest = self.effects.entry(field).or_insert(effect);
        *strongest = effect.max(*strongest);
    }

    /// Takes in what a callee does.
    pub fn absorb(&mut self, callee: &Self) {
        callee.effects.iter().for_each(|(&field, &effect)| self.add(field, effect));
        self.lengths.extend(&callee.lengths);
        self.waits.extend(&callee.waits);
        self.unlocks |= callee.unlocks;
        self.awaits |= callee.awaits;
        self.has_guards |= callee.has_guards;
        self.is_fair |= callee.is_fair;
        self.is_cancellable |= callee.is_cancellable;
        self.suspends |= callee.suspends;
        self.may_hide_await |= callee.may_hide_await;
        self.reaches_all |= callee.reaches_all;
        self.uses_handle |= callee.uses_handle;
    }

    pub fn builds(&self) -> bool {
        !self.literals.is_empty()
    }

    /// An `async fn` counts, so that its future never holds a borrow of the state.
    pub fn may_wait(&self) -> bool {
        !self.waits.is_empty() || self.suspends
    }
}
