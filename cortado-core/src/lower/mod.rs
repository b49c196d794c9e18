//! From syntax to the IR. Whatever is not modelled becomes the worst that it could do.

mod borrows;
mod calls;
mod constants;
mod construction;
mod control;
mod cuts;
mod fields;
mod frame;
mod graph;
mod idioms;
mod loops;
mod macros;
mod names;
mod operators;
mod outside_code;
mod paths;
mod patterns;
mod unlocked;
mod value;
mod waits;

use std::collections::{BTreeMap, BTreeSet};

use syn::Ident;

use crate::access::cuts::Site;
use crate::access::held_slots;
use crate::ir::{
    self, Access, Claim, FieldId, FieldKind, IntType, NodeId, Op, Program, Type, VarId,
};
use crate::standard::types::{Container, Element, Shape};
use crate::syntax::{self, MethodId, Monitor};
use crate::tokens::text;
pub use borrows::Point;
pub use constants::Constant;
use frame::Frame;
use graph::Graph;

/// The IR, and what the emitter must know of how it was made.
pub struct Lowered {
    pub program: Program,
    pub borrows: borrows::Borrows,
    /// The user's name for each variable that has one.
    pub names: BTreeMap<VarId, Ident>,
    /// How to write each of the program's constants.
    pub constants: Vec<Constant>,
    /// Arithmetic that can panic, with the node that came next and the place in the source.
    pub sites: Vec<(ir::Expr, NodeId, proc_macro2::Span)>,
    pub beliefs: Beliefs,
}

/// What names in the bodies were taken to mean.
#[derive(Default)]
pub struct Beliefs {
    /// Standard types, by their text.
    pub types: BTreeMap<String, syn::Type>,
    /// Paths to standard functions such as `mem::take`, by their text.
    pub functions: BTreeMap<String, syn::Path>,
    /// Whether `Some` and `None` are `Option`'s.
    pub option_variants: bool,
}

pub fn lower(monitor: &Monitor) -> Lowered {
    // A counter such as `let mut i = 0` shows its type only at a later use; then lower again.
    let first = Lowering::run(monitor, BTreeMap::new());
    let last =
        if first.inferred.is_empty() { first } else { Lowering::run(monitor, first.inferred) };
    last.finish()
}

struct Lowering<'m> {
    monitor: &'m Monitor,
    graph: Graph,
    frames: Vec<Frame>,
    in_guard: bool,
    /// How deep the lowering of expressions has recursed.
    depth: usize,
    /// The types of untyped counters, by method and name.
    inferred: BTreeMap<(MethodId, String), IntType>,
    not_atomic: BTreeSet<FieldId>,
    not_rings: BTreeSet<FieldId>,
    sites: Vec<(ir::Expr, NodeId, proc_macro2::Span)>,
    /// Whether the constructor being lowered may build an instance with other generic arguments.
    builds_another: bool,
    operations: Vec<ir::Operation>,
    constructors: Vec<NodeId>,
    rebuilders: Vec<NodeId>,
    waits: Vec<ir::Wait>,
    lines: Vec<String>,
    constants: Vec<(Constant, ir::Constant)>,
    names: BTreeMap<VarId, Ident>,
    beliefs: Beliefs,
    borrows: borrows::Borrows,
    calls: calls::Calls,
    /// Those of the operation that is being lowered.
    cut_sites: Vec<Site>,
}

impl<'m> Lowering<'m> {
    fn run(monitor: &'m Monitor, inferred: BTreeMap<(MethodId, String), IntType>) -> Self {
        let unreached = ir::Wait { depends_on_locals: true, ..ir::Wait::default() };
        let mut lowering = Self {
            monitor,
            graph: Graph::default(),
            frames: Vec::new(),
            in_guard: false,
            depth: 0,
            inferred,
            not_atomic: BTreeSet::new(),
            not_rings: BTreeSet::new(),
            sites: Vec::new(),
            builds_another: false,
            operations: Vec::new(),
            constructors: Vec::new(),
            rebuilders: Vec::new(),
            waits: vec![unreached; monitor.waits],
            lines: Vec::new(),
            constants: Vec::new(),
            names: BTreeMap::new(),
            beliefs: Beliefs::default(),
            borrows: borrows::Borrows::default(),
            calls: calls::Calls::new(monitor),
            cut_sites: Vec::new(),
        };
        for id in monitor.method_ids().filter(|&id| monitor.method(id).is_operation) {
            lowering.operation(id);
        }
        lowering.shared_bodies();
        for method in monitor.methods.iter().filter(|it| monitor.borrows_at_each_use(it)) {
            lowering.not_rings.extend(method.usage.effects.keys());
        }
        if monitor.derives_debug {
            lowering.debug();
        }
        lowering.constructors();
        lowering
    }

    /// `#[derive(Debug)]` reads every field in one region.
    fn debug(&mut self) {
        self.graph.describe(Monitor::DEBUG, "#[derive(Debug)]".to_owned());
        let entry = self.graph.begin();
        let fields = (0..self.monitor.fields.len()).map(FieldId);
        self.graph
            .push(Op::Claim(fields.clone().map(|field| Claim { field, mutable: false }).collect()));
        for id in fields {
            let field = self.monitor.field(id);
            match field.shape {
                Shape::Scalar(ty) => _ = self.graph.assign(ty, ir::Expr::Field(id)),
                _ if field.frozen && field.plain_data => {}
                _ => _ = self.graph.push(Op::Touch(id, Access::Read)),
            }
        }
        self.graph.end(Op::Return);
        self.operations.push(ir::Operation {
            name: Monitor::DEBUG.to_owned(),
            entry,
            inputs: Vec::new(),
            derived: true,
            is_incidental: false,
        });
    }

    /// The field's flow, if a handle on two ends can serve every use of it.
    fn flow(&self, id: FieldId) -> Option<ir::Flow> {
        let monitor = self.monitor;
        let flow = monitor.field(id).flow?;
        let starts_empty = |node: &ir::Node| match &node.op {
            Op::Build(values) => {
                [ir::Expr::usize(0), ir::Expr::Field(id)].map(Some).contains(&values[id.0])
            }
            _ => true,
        };
        let needs_one_piece = monitor.methods.iter().any(|it| {
            it.receiver == syntax::Receiver::Shared && it.own.needs_one_piece.contains(&id)
        });
        // A `const fn` cannot count the items.
        let is_uncounted =
            monitor.literals().any_is_const && !self.graph.nodes.iter().all(starts_empty);
        let is_ruled_out = self.not_atomic.contains(&id)
            || self.not_rings.contains(&id)
            || needs_one_piece
            || is_uncounted;
        (!is_ruled_out).then_some(flow)
    }

    fn finish(mut self) -> Lowered {
        let monitor = self.monitor;
        let flows =
            Vec::from_iter((0..monitor.fields.len()).map(|index| self.flow(FieldId(index))));
        let fields = monitor.fields.iter().enumerate().map(|(index, field)| ir::Field {
            name: text::name(&field.ident),
            kind: field_kind(
                field,
                !self.not_atomic.contains(&FieldId(index)),
                !self.not_rings.contains(&FieldId(index)),
            ),
            plain_data: field.plain_data,
            frozen: field.frozen,
            flow: flows[index],
        });
        let (paths, constants) = self.constants.into_iter().unzip();
        let mut program = Program {
            name: text::name(&monitor.item.ident),
            options: monitor.settings.options,
            fields: fields.collect(),
            vars: self.graph.vars,
            constants,
            nodes: self.graph.nodes,
            statements: self.graph.statements,
            operations: self.operations,
            constructors: self.constructors,
            rebuilders: self.rebuilders,
            waits: self.waits,
            cuts: Vec::new(),
            lines: self.lines,
            is_whole: monitor.is_whole,
        };
        self.borrows.prune_cuts(&mut program);
        self.borrows.claim(monitor, &mut program.nodes);
        Lowered {
            program,
            borrows: self.borrows,
            names: self.names,
            constants: paths,
            sites: self.sites,
            beliefs: self.beliefs,
        }
    }
}

fn field_kind(field: &syntax::Field, updates_are_modelled: bool, may_be_ring: bool) -> FieldKind {
    match field.shape {
        Shape::Scalar(ty) => {
            FieldKind::Scalar { ty, may_be_atomic: field.by_value && updates_are_modelled }
        }
        Shape::Sequence(_, element) if field.is_buffer => {
            FieldKind::Buffer { sized: element != Element::Other, may_be_ring }
        }
        Shape::Sequence(..) | Shape::Collection => FieldKind::Collection,
        Shape::Option => FieldKind::Option,
        Shape::Familiar | Shape::Opaque => FieldKind::Opaque,
    }
}

/// The type of a field's modelled value.
fn modelled_type(field: &syntax::Field) -> Option<Type> {
    field_kind(field, false, false).ty()
}

impl Lowered {
    /// The buffers whose length rests on a name: a method that a trait could supply has the whole
    /// of it, or, for an array or a boxed slice, is what asks the length.
    pub fn doubtful_buffers(&self, monitor: &Monitor) -> BTreeSet<FieldId> {
        let is_doubtful = |&id: &FieldId| {
            let Shape::Sequence(container, _) = monitor.field(id).shape else { return false };
            let is_lent = self.program.nodes.iter().any(|it| it.op == Op::Touch(id, Access::Write));
            let is_measured = monitor.methods.iter().any(|it| it.own.lengths.contains(&id));
            is_lent
                && container != Container::Array
                && !held_slots::is_measured_while_held(monitor, id)
                || is_measured && container != Container::Vec
        };
        self.program
            .field_ids()
            .filter(|&id| monitor.field(id).is_buffer)
            .filter(is_doubtful)
            .collect()
    }
}
