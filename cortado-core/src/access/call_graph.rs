//! The call graph: which methods are helpers, and what each needs of the fields.

use std::collections::BTreeSet;

use syn::Visibility;

use super::{lending, queues};
use crate::ir::FieldId;
use crate::standard::types::{self, Container, Shape, takes_mutable_self};
use crate::syntax::{Effect, Method, MethodId, Monitor, Receiver, Summary};
use crate::tokens;

pub fn summarize(monitor: &mut Monitor) {
    summarize_once(monitor);
    // What is used without a lock is known only now, and changes what its other uses mean.
    let exposed = exposed_fields(monitor);
    if !exposed.is_empty() {
        exposed.into_iter().for_each(|field| monitor.fields[field.0].is_exposed = true);
        summarize_once(monitor);
    }
}

/// The fields that could do without a lock, and have to.
fn exposed_fields(monitor: &Monitor) -> BTreeSet<FieldId> {
    let shared = || monitor.methods.iter().filter(|method| method.receiver == Receiver::Shared);
    let may_write = |method: &Method, id: FieldId| {
        let is_doubtful = takes_mutable_self(&method.item.sig)
            && !monitor.field(id).plain_data
            && !method.own.reaches_all;
        method
            .own
            .effects
            .get(&id)
            .is_some_and(|&it| it == Effect::Write || it == Effect::MaybeWrite && is_doubtful)
    };
    let lent = shared().flat_map(|method| lending::escapes(monitor, method)).map(|it| it.field);
    let lent = lent.filter(|&id| monitor.field(id).plain_data);
    let named = shared().flat_map(|method| method.own.unlocked_fields.iter().copied());
    lent.chain(named)
        .filter(|&id| !monitor.field(id).is_exposed && !shared().any(|it| may_write(it, id)))
        .collect()
}

fn summarize_once(monitor: &mut Monitor) {
    // How a field is stored decides whether asking its length uses it, so scan again after that.
    monitor.fields.iter_mut().for_each(|field| field.is_buffer = false);
    scan(monitor);
    for id in monitor.method_ids() {
        find_dismantling(monitor, id);
    }
    classify_fields(monitor);
    for index in 0..monitor.fields.len() {
        monitor.fields[index].flow = queues::flow(monitor, FieldId(index));
    }
    scan(monitor);
    for id in monitor.method_ids() {
        let is_helper = is_helper(monitor, id);
        let is_incidental = is_helper && only_reads(monitor, monitor.method(id));
        let method = &mut monitor.methods[id.0];
        method.is_operation = method.receiver == Receiver::Shared && (!is_helper || is_incidental);
        method.is_incidental = is_incidental;
    }
    measure(monitor);
    grant_mutability(monitor);
}

/// A method that owns the monitor calls the others as any owner would, and so does `unlocked!`.
fn is_helper(monitor: &Monitor, id: MethodId) -> bool {
    let others =
        || monitor.method_ids().filter(move |&other| other != id).map(|it| monitor.method(it));
    let callers = || others().filter(|it| it.own.calls.contains_key(&id));
    matches!(monitor.method(id).item.vis, Visibility::Inherited)
        && !monitor.block_of(id).is_of_trait()
        && callers().any(|it| it.receiver == Receiver::Shared)
        && !callers().any(|it| it.receiver.is_owner())
        && !monitor.methods.iter().any(|it| it.own.unlocked_calls.contains(&id))
}

/// Whether it writes nothing, and its result surely borrows nothing from the state.
fn only_reads(monitor: &Monitor, method: &Method) -> bool {
    let (signature, strongest) = (&method.item.sig, method.usage.effects.values().copied().max());
    let most = if takes_mutable_self(signature) { Effect::Lend } else { Effect::MaybeWrite };
    // A type's lifetime can be left out in a signature, but not in the struct.
    let known = tokens::idents(quote::ToTokens::to_token_stream(&monitor.item));
    let is_known = |ty: &syn::Type| {
        let is_parameter = |name: &str| signature.generics.type_params().any(|it| it.ident == name);
        types::standard_name(ty).is_some_and(|(name, arguments)| {
            arguments.is_empty()
                && !tokens::text::of(&monitor.item).contains(&format!("{name}<"))
                && (name == "Self" || is_parameter(&name) || known.iter().any(|it| *it == name))
        })
    };
    let is_owned = match &signature.output {
        syn::ReturnType::Default => true,
        syn::ReturnType::Type(_, ty) => {
            strongest <= Some(Effect::Read) && !method.usage.uses_handle
                || types::is_built_from(ty, &is_known)
        }
    };
    strongest <= Some(most)
        && is_owned
        && !types::borrows_from_receiver(signature, false)
        && !types::returns_opaque(signature)
        && types::receiver_lifetime(signature).is_none()
        && !matches!(signature.safety, syn::Safety::Unsafe(_))
}

fn measure(monitor: &mut Monitor) {
    const MAX_CALLS: usize = 64;
    // Each round counts the calls one level further down.
    let mut calls = vec![0; monitor.methods.len()];
    for _ in 0..=MAX_CALLS {
        let within = |method: &Method| {
            method.own.call_sites.iter().map(|callee| calls[callee.0] + 1).sum::<usize>()
        };
        calls = monitor.methods.iter().map(|method| within(method).min(MAX_CALLS + 1)).collect();
    }
    for (method, calls) in monitor.methods.iter_mut().zip(calls) {
        method.is_small = calls <= MAX_CALLS;
    }
}

fn find_dismantling(monitor: &mut Monitor, id: MethodId) {
    let method = monitor.method(id);
    let statements = method.item.block.stmts.iter().filter(|_| method.receiver.is_owner());
    let usages: Vec<Summary> =
        statements.map(|statement| monitor.scan_statement(statement)).collect();
    let first =
        usages.iter().position(|usage| !(usage.effects.is_empty() && usage.lengths.is_empty()));
    monitor.methods[id.0].dismantles = first;
    monitor.methods[id.0].rebuilds = first.is_some_and(|first| {
        usages[first..].iter().any(|it| it.uses_handle || !it.calls.is_empty())
    });
}

/// The methods that `roots` call, directly or not.
pub fn callees(monitor: &Monitor, roots: impl IntoIterator<Item = MethodId>) -> BTreeSet<MethodId> {
    let mut found = BTreeSet::new();
    let mut pending: Vec<MethodId> = roots.into_iter().collect();
    while let Some(caller) = pending.pop() {
        pending.extend(
            monitor.method(caller).own.calls.keys().filter(|&&callee| found.insert(callee)),
        );
    }
    found
}

fn scan(monitor: &mut Monitor) {
    for id in monitor.method_ids() {
        let mut own = monitor.scan_block(&monitor.method(id).item.block);
        own.suspends =
            monitor.method(id).is_async() && monitor.method(id).receiver == Receiver::Shared;
        monitor.methods[id.0].own = own;
    }
    for id in monitor.method_ids() {
        let callees = callees(monitor, [id]);
        let mut usage = monitor.method(id).own.clone();
        callees.iter().for_each(|&callee| usage.absorb(&monitor.method(callee).own));
        monitor.methods[id.0].usage = usage;
        monitor.methods[id.0].is_recursive = callees.contains(&id);
    }
}

fn classify_fields(monitor: &mut Monitor) {
    let shared = || monitor.methods.iter().filter(|method| method.receiver == Receiver::Shared);
    let mut needs_storage: BTreeSet<_> =
        shared().flat_map(|it| it.own.needs_storage.iter().copied()).collect();
    // A `Drop` that goes on to call operations changes fields where they are.
    for method in
        monitor.methods.iter().filter(|it| it.receiver == Receiver::Dropped && it.rebuilds)
    {
        needs_storage.extend(
            method.own.effects.iter().filter(|(_, it)| **it > Effect::Read).map(|(field, _)| field),
        );
    }
    let effects = shared().flat_map(|method| &method.own.effects);
    let written: BTreeSet<_> =
        effects.filter(|(_, effect)| **effect > Effect::Lend).map(|(id, _)| id.0).collect();
    let is_whole = shared().any(|method| method.own.reaches_all);
    let has_const_constructor = monitor.literals().any_is_const;
    monitor.is_whole = is_whole;
    for (index, field) in monitor.fields.iter_mut().enumerate() {
        let fits = !needs_storage.contains(&FieldId(index)) && !field.is_public;
        field.frozen = !written.contains(&index) && !is_whole;
        field.by_value = fits && matches!(field.shape, Shape::Scalar(_));
        field.has_slots = fits && matches!(field.shape, Shape::Sequence(..));
        // The length of a boxed slice cannot be asked at compile time.
        let hides_length = has_const_constructor
            && matches!(field.shape, Shape::Sequence(Container::BoxedSlice, _));
        field.is_buffer = field.has_slots
            && !monitor.caution.resizable.contains(&FieldId(index))
            && !types::holds_mutable_reference(&field.ty)
            && !hides_length;
    }
}

/// An unknown method of a field may need `&mut`, so it gets that, except in a method that has to
/// work on a shared borrow: one that a guard calls, or a `&self` method that returns a borrow or is
/// called while the field is borrowed. So does a use that may reborrow, in a `&mut self` method.
fn grant_mutability(monitor: &mut Monitor) {
    let is_shared = |id: &MethodId| !takes_mutable_self(&monitor.method(*id).item.sig);
    let mut roots: BTreeSet<MethodId> = monitor
        .method_ids()
        .filter(|id| is_shared(id) && monitor.method(*id).returns_state_borrow())
        .collect();
    for method in &monitor.methods {
        roots.extend(&method.own.guard_calls);
        for (callee, borrowed) in method.own.calls.iter().filter(|(callee, _)| is_shared(callee)) {
            let effects = &monitor.method(*callee).usage.effects;
            if borrowed.iter().any(|field| effects.get(field) == Some(&Effect::MaybeWrite)) {
                roots.insert(*callee);
            }
        }
    }
    let mut restricted = callees(monitor, roots.iter().copied());
    restricted.extend(roots);
    for id in monitor.method_ids() {
        let mut mutable = BTreeSet::new();
        for user in callees(monitor, [id]).into_iter().chain([id]) {
            let least = if restricted.contains(&user) { Effect::Write } else { Effect::MaybeWrite };
            let effects = monitor.method(user).own.effects.iter();
            mutable
                .extend(effects.filter(|(_, effect)| **effect >= least).map(|(field, _)| *field));
            let is_borrowed = |field: &FieldId| {
                monitor
                    .methods
                    .iter()
                    .any(|it| it.own.calls.get(&user).is_some_and(|it| it.contains(field)))
            };
            if !restricted.contains(&user) && takes_mutable_self(&monitor.method(user).item.sig) {
                mutable.extend(
                    monitor.method(user).own.reborrowed.iter().filter(|it| !is_borrowed(it)),
                );
            }
        }
        monitor.methods[id.0].mutable = mutable;
    }
}
