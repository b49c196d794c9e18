//! The call graph: which methods are helpers, and what each needs of the fields.

use std::collections::BTreeSet;

use syn::Visibility;

use crate::ir::FieldId;
use crate::standard::types::{self, Container, Shape, takes_mutable_self};
use crate::syntax::{Effect, Method, MethodId, Monitor, Receiver, Summary};

pub fn summarize(monitor: &mut Monitor) {
    // How a field is stored decides whether asking its length uses it, so scan again after that.
    monitor.fields.iter_mut().for_each(|field| field.is_buffer = false);
    scan(monitor);
    classify_fields(monitor);
    scan(monitor);
    for id in monitor.method_ids() {
        let method = monitor.method(id);
        let callers = || {
            monitor
                .method_ids()
                .filter(move |&other| other != id)
                .map(|other| monitor.method(other))
        };
        let called_by = |receiver| {
            callers().any(|it| it.receiver == receiver && it.own.calls.contains_key(&id))
        };
        // A method that owns the monitor calls the others as any owner would.
        let is_helper = matches!(method.item.vis, Visibility::Inherited)
            && called_by(Receiver::Shared)
            && !called_by(Receiver::Owned);
        monitor.methods[id.0].is_operation = method.receiver == Receiver::Shared && !is_helper;
    }
    measure(monitor);
    grant_mutability(monitor);
    for id in monitor.method_ids() {
        find_dismantling(monitor, id);
    }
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
    let statements = method.item.block.stmts.iter().filter(|_| method.receiver == Receiver::Owned);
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
        monitor.methods[id.0].own = monitor.scan_block(&monitor.method(id).item.block);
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
    let needs_storage: BTreeSet<_> =
        shared().flat_map(|it| it.own.needs_storage.iter().copied()).collect();
    let effects = shared().flat_map(|method| &method.own.effects);
    let written: BTreeSet<_> =
        effects.filter(|(_, effect)| **effect > Effect::Lend).map(|(id, _)| id.0).collect();
    let is_whole = shared().any(|method| method.own.reaches_all);
    let has_const_constructor = monitor.literals().any_is_const;
    monitor.is_whole = is_whole;
    for (index, field) in monitor.fields.iter_mut().enumerate() {
        let fits = !needs_storage.contains(&FieldId(index));
        field.frozen = !written.contains(&index) && !is_whole;
        field.by_value = fits && matches!(field.shape, Shape::Scalar(_));
        field.has_slots = fits && matches!(field.shape, Shape::Sequence(..));
        field.is_buffer = field.has_slots
            && !monitor.caution.resizable.contains(&FieldId(index))
            && !types::holds_mutable_reference(&field.ty)
            // The length of a boxed slice cannot be asked at compile time.
            && !(has_const_constructor && matches!(field.shape, Shape::Sequence(Container::BoxedSlice, _)));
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
