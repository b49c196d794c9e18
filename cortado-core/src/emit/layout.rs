//! Where each part of the state goes. Parts that are written in parallel get cache lines of their
//! own, and fields keep the order in which they are dropped.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::ir::{FieldId, FieldKind, Program, Type};
use crate::plan::Storage;
use crate::protocol::Protocol;
use crate::standard::types::Shape;
use crate::syntax::Monitor;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Lock(usize),
    Queue(usize),
    Line(usize),
    /// The cell of one field.
    Field(FieldId),
    /// A field that needs no lock, and is not public.
    Constant(FieldId),
    /// The cell of the plain struct, where the fields stay together.
    Whole,
    /// A split counter, with its ring if it has one.
    Split(FieldId),
    /// A queue with two ends.
    Ends(FieldId),
    Word(FieldId),
    /// The length of a buffer that is in a cell, to be read without its lock.
    Length(FieldId),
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
    /// The parts that a call needs a key to, in the order of their indices.
    pub cells: Vec<Part>,
    /// The constants that are in a cell all the same, since their types may not be what they seem.
    /// Their indices follow those.
    pub doubted: Vec<Part>,
    /// The plan's locks, or a spare one for `RegionPlan::provided`.
    pub locks: usize,
}

impl Layout {
    pub fn new(
        monitor: &Monitor,
        program: &Program,
        protocol: &Protocol,
        needs_a_lock: bool,
    ) -> Self {
        let mut parts = parts(monitor, program, protocol);
        let locks = protocol.plan.locks.max(needs_a_lock.into());
        parts.extend((protocol.plan.locks..locks).map(|lock| (Part::Lock(lock), None)));
        let is_cell = |part: &Part| {
            matches!(part, Part::Field(_) | Part::Whole | Part::Split(_) | Part::Ends(_))
        };
        let cells = parts.iter().map(|(part, _)| *part).filter(is_cell).collect();
        let is_doubted = |part: &Part| match part {
            // A cell would make the monitor invariant in its lifetimes.
            Part::Constant(id) if monitor.item.generics.lifetimes().next().is_none() => {
                let field = monitor.field(*id);
                !(field.is_exposed || field.is_shared || matches!(field.shape, Shape::Scalar(_)))
            }
            _ => false,
        };
        let doubted = parts
            .iter()
            .map(|(part, _)| *part)
            .filter(|it| needs_a_lock && is_doubted(it))
            .collect();
        let pads = parts.iter().filter_map(|(_, group)| *group).collect::<BTreeSet<_>>().len() > 1;
        let mut members: Vec<Member> = Vec::new();
        // A field that has a destructor may not go before the last one that had.
        let mut last_dropped = 0;
        let has_drop = |part| match part {
            Part::Field(id) | Part::Constant(id) => {
                !matches!(program.field(id).kind, FieldKind::Scalar { .. })
            }
            Part::Split(counter) => protocol.plan.ring_of(counter).is_some(),
            Part::Ends(_) => true,
            _ => false,
        };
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
        Self { members, cells, doubted, locks }
    }

    /// The path to `part` within the state.
    pub fn path(&self, part: Part) -> TokenStream {
        let paths = self.members.iter().filter_map(|Member { name, parts, is_padded, .. }| {
            let (tuple, index) =
                (syn::Index::from(0), syn::Index::from(parts.iter().position(|&it| it == part)?));
            Some(if *is_padded { quote!(#name.#tuple.#index) } else { quote!(#name) })
        });
        paths.collect()
    }

    pub fn index(&self, cell: Part) -> usize {
        self.cells
            .iter()
            .chain(&self.doubted)
            .position(|&it| it == cell)
            .unwrap_or(self.cells.len())
    }
}

fn name(program: &Program, protocol: &Protocol, part: Part) -> Ident {
    match part {
        Part::Lock(lock) => {
            format_ident!("{}", protocol.labels.locks.get(lock).map_or("spare_lock", |it| it))
        }
        Part::Queue(queue) => format_ident!("{}", protocol.labels.queues[queue]),
        Part::Line(line) => format_ident!("{}", protocol.labels.lines[line]),
        Part::Field(id) => format_ident!("{}_cell", program.field(id).name),
        Part::Constant(id) => format_ident!("{}_value", program.field(id).name),
        Part::Whole => format_ident!("fields"),
        Part::Split(id) => match protocol.plan.ring_of(id) {
            Some(ring) => format_ident!("{}_ring", program.field(ring.buffer).name),
            None => format_ident!("{}_halves", program.field(id).name),
        },
        Part::Ends(id) => format_ident!("{}_ends", program.field(id).name),
        Part::Word(id) => format_ident!("{}_word", program.field(id).name),
        Part::Length(id) => format_ident!("{}_length", program.field(id).name),
    }
}

/// Every part, and its group. Those in none are mostly read.
fn parts(
    monitor: &Monitor,
    program: &Program,
    Protocol { plan, regions, .. }: &Protocol,
) -> Vec<(Part, Option<Group>)> {
    let mut parts: Vec<_> =
        (0..plan.locks).map(|lock| (Part::Lock(lock), Some(Group::Lock(lock)))).collect();
    parts.extend(program.is_whole.then_some((Part::Whole, None)));
    for id in program.field_ids().filter(|_| !program.is_whole) {
        match plan.storage[id.0] {
            Storage::Plain if let Some(ring) = plan.ring_of(id) => {
                parts.push((Part::Split(ring.counter), None))
            }
            Storage::Plain => {
                let (field, lock) =
                    (monitor.field(id), plan.locks_of(program, regions, id).first().copied());
                let part = if field.needs_no_lock() {
                    (Part::Constant(id), None)
                } else {
                    (Part::Field(id), lock.map(Group::Lock))
                };
                parts.extend((!field.is_public).then_some(part));
                let is_measured = monitor.methods.iter().any(|it| it.own.lengths.contains(&id));
                parts.extend(
                    (program.field(id).is_buffer() && is_measured)
                        .then_some((Part::Length(id), None)),
                );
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
            Storage::Split { .. } if program.field(id).flow.is_some() => {
                parts.push((Part::Ends(id), None))
            }
            Storage::Split { .. } if plan.ring_of(id).is_none() => {
                parts.push((Part::Split(id), None))
            }
            Storage::Atomic { .. } | Storage::Split { .. } => {}
        }
    }
    parts.extend(
        (0..plan.queues.len())
            .filter(|&queue| plan.queues[queue].has_sleepers(program))
            .map(|queue| (Part::Queue(queue), None)),
    );
    parts.extend((0..program.lines.len()).map(|line| (Part::Line(line), None)));
    parts
}
