//! Where each part of the state goes. Parts that are written in parallel get cache lines of their
//! own, and fields keep the order in which they are dropped.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::ir::{FieldId, FieldKind, Program, Type};
use crate::pipeline::Protocol;
use crate::plan::{Side, Storage};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Lock(usize),
    Queue(usize),
    /// A field that is not atomic.
    Field(FieldId),
    Word(FieldId),
    Half(FieldId, Side),
}

/// The parts that are written together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Lock(usize),
    Word(FieldId),
}

/// A field of the state struct: one part, or a padded tuple of several.
pub struct Member {
    pub name: Ident,
    pub parts: Vec<Part>,
    pub is_padded: bool,
    group: Option<Group>,
}

pub struct Layout {
    pub members: Vec<Member>,
}

impl Layout {
    pub fn new(program: &Program, protocol: &Protocol) -> Self {
        let parts = parts(program, protocol);
        let pads = parts.iter().filter_map(|(_, group)| *group).collect::<BTreeSet<_>>().len() > 1;
        let mut members: Vec<Member> = Vec::new();
        // A field that has a destructor may not go before the last one that had.
        let mut last_dropped = 0;
        let has_drop = |part| matches!(part, Part::Field(id) if !matches!(program.field(id).kind, FieldKind::Scalar { .. }));
        let (dropped, others): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|(part, _)| has_drop(*part));
        for (part, group) in dropped.into_iter().chain(others) {
            let group = group.filter(|_| pads);
            let earliest = if has_drop(part) { last_dropped } else { 0 };
            let joined =
                (earliest..members.len()).find(|&at| group.is_some() && members[at].group == group);
            let at = joined.unwrap_or_else(|| {
                let mut name = match group {
                    Some(Group::Lock(lock)) => {
                        format_ident!("with_{}", protocol.labels.locks[lock])
                    }
                    _ => name(program, protocol, part),
                };
                while members.iter().any(|member| member.name == name) {
                    name = format_ident!("{name}_{}", members.len());
                }
                members.push(Member { name, parts: Vec::new(), is_padded: group.is_some(), group });
                members.len() - 1
            });
            members[at].parts.push(part);
            last_dropped = if has_drop(part) { at } else { last_dropped };
        }
        Self { members }
    }

    /// The place of `part` within `state`.
    pub fn place(&self, state: &TokenStream, part: Part) -> TokenStream {
        let places = self.members.iter().filter_map(|Member { name, parts, is_padded, .. }| {
            let index = syn::Index::from(parts.iter().position(|&it| it == part)?);
            Some(if *is_padded { quote!(#state.#name.#index) } else { quote!(#state.#name) })
        });
        places.collect()
    }
}

fn name(program: &Program, protocol: &Protocol, part: Part) -> Ident {
    match part {
        Part::Lock(lock) => format_ident!("{}", protocol.labels.locks[lock]),
        Part::Queue(queue) => format_ident!("{}", protocol.labels.queues[queue]),
        Part::Field(id) => format_ident!("{}_cell", program.field(id).name),
        Part::Word(id) => format_ident!("{}_word", program.field(id).name),
        Part::Half(id, _) => format_ident!("{}_half", program.field(id).name),
    }
}

/// Every part, and its group. Those in none are mostly read.
fn parts(
    program: &Program,
    Protocol { plan, regions, .. }: &Protocol,
) -> Vec<(Part, Option<Group>)> {
    let mut parts: Vec<_> =
        (0..plan.locks).map(|lock| (Part::Lock(lock), Some(Group::Lock(lock)))).collect();
    for id in program.field_ids() {
        match plan.storage[id.0] {
            Storage::Plain => {
                let lock = plan.common_locks(regions, |region| region.uses(id)).first().copied();
                parts.push((
                    Part::Field(id),
                    lock.filter(|_| !program.field(id).is_buffer()).map(Group::Lock),
                ));
            }
            Storage::Atomic { word, .. } if word == id => {
                let fields: Vec<FieldId> =
                    plan.atomic_fields().filter(|&it| plan.word_of(it) == Some(word)).collect();
                let lock = plan
                    .common_locks(regions, |region| fields.iter().any(|&it| region.writes(it)))
                    .first()
                    .copied();
                let is_flag = fields.iter().all(|&it| program.field(it).ty() == Some(Type::Bool));
                parts.push((
                    Part::Word(id),
                    (!is_flag).then(|| lock.map_or(Group::Word(id), Group::Lock)),
                ));
            }
            Storage::Atomic { .. } => {}
            Storage::Split { raising, lowering } => {
                parts.push((Part::Half(id, Side::Raising), Some(Group::Lock(raising))));
                parts.push((Part::Half(id, Side::Lowering), Some(Group::Lock(lowering))));
            }
        }
    }
    parts.extend((0..plan.queues.len()).map(|queue| (Part::Queue(queue), None)));
    parts
}
