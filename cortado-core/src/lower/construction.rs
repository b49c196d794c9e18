//! Every way in which a state comes to be. The invariant must hold for each.

use super::value::{Counted, Value};
use super::{Lowering, modelled_type};
use crate::access::unparenthesized;
use crate::ir::{Expr, FieldId, Op, Type};
use crate::standard::types::{self, Shape};
use crate::syntax::{Effect, Field, MethodId, Receiver};
use crate::tokens::text;

impl Lowering<'_> {
    pub fn constructors(&mut self) {
        self.calls.is_detached_from_state = true;
        for id in self.monitor.method_ids() {
            let method = self.monitor.method(id);
            if method.own.builds() {
                self.constructor(id);
            }
            if method.rebuilds {
                self.rebuilder(id);
            }
        }
        self.builds_another = false;
        self.public_fields();
        for literal in self.monitor.literals().outside_methods {
            self.detached_literal(&literal);
        }
        if self.monitor.derives_default {
            self.graph.describe("default", "#[derive(Default)]".to_owned());
            self.constructors.push(self.graph.begin());
            let values =
                self.monitor.fields.iter().map(|field| self.default_value(field)).collect();
            self.graph.push(Op::Build(values));
            self.graph.end(Op::Return);
        }
    }

    /// Whoever owns the monitor can assign them.
    fn public_fields(&mut self) {
        if self.monitor.fields.iter().any(|field| field.is_public) {
            self.graph.describe("owner", "an assignment to a public field".to_owned());
            let monitor = self.monitor;
            self.rebuild(|field| !monitor.field(field).is_public);
        }
    }

    fn constructor(&mut self, id: MethodId) {
        let method = self.monitor.method(id);
        self.graph.describe(&method.name(), format!("fn {}", method.name()));
        self.builds_another = self.may_build_another(id);
        if method.receiver == Receiver::None {
            let entry = self.graph.begin();
            self.body(id, Vec::new());
            self.graph.end(Op::Return);
            let built =
                self.graph.nodes[entry.0..].iter().filter(|node| matches!(node.op, Op::Build(_)));
            if built.count() == method.own.literals.len() {
                return self.constructors.push(entry);
            }
        }
        // Otherwise each literal is taken alone, with nothing known of the code around it.
        for literal in &method.own.literals {
            self.constructors.push(self.graph.begin());
            if self.monitor.scan(&syn::Expr::Struct(literal.clone())).may_wait() {
                self.graph.push(Op::Build(vec![None; self.monitor.fields.len()]));
            } else {
                self.in_frame(id, |this| {
                    this.hide_locals();
                    this.function_like(|this| this.struct_literal(literal))
                });
            }
            self.graph.end(Op::Return);
        }
    }

    /// Whether the method has a literal by the struct's name, whose generic arguments may be other
    /// than the block's. They are not if it is the method's result, and that is written so.
    fn may_build_another(&self, id: MethodId) -> bool {
        let (monitor, method) = (self.monitor, self.monitor.method(id));
        let own = ["Self".to_owned(), text::of(&monitor.block_of(id).own_type)];
        let returns_own = matches!(&method.item.sig.output, syn::ReturnType::Type(_, ty)
            if own.contains(&text::of(ty)));
        let result = match method.item.block.stmts.last() {
            Some(syn::Stmt::Expr(syn::Expr::Struct(it), None)) => {
                returns_own && monitor.is_own_path(&it.path) && !it.path.is_ident("Self")
            }
            _ => false,
        };
        let by_name = method.own.literals.iter().filter(|it| !it.path.is_ident("Self")).count();
        !monitor.item.generics.params.is_empty() && by_name > usize::from(result)
    }

    /// A literal in a constant or a nested item. Only the values that are literals are known.
    fn detached_literal(&mut self, literal: &syn::ExprStruct) {
        self.graph.describe("const", text::outline(literal));
        self.constructors.push(self.graph.begin());
        let values = self.monitor.fields.iter().map(|field| {
            let is_its = |it: &&syn::FieldValue| {
                matches!(&it.member, syn::Member::Named(name) if *name == field.ident)
            };
            match literal.fields.iter().find(is_its).map(|it| &it.expr) {
                Some(syn::Expr::Lit(it)) => {
                    self.initial_value(field, &super::operators::literal(&it.lit))
                }
                _ => self.array_length(field),
            }
        });
        let values = values.collect();
        self.graph.push(Op::Build(values));
        self.graph.end(Op::Return);
    }

    /// A method that owns the state may change any field that it writes, frozen or not.
    fn rebuilder(&mut self, id: MethodId) {
        let method = self.monitor.method(id);
        self.graph.describe(&method.name(), format!("fn {}", method.name()));
        self.rebuild(|field| {
            method.own.effects.get(&field).is_none_or(|effect| *effect <= Effect::Lend)
                && !method.own.handed_over.contains(&field)
        });
    }

    fn rebuild(&mut self, is_kept: impl Fn(FieldId) -> bool) {
        self.rebuilders.push(self.graph.begin());
        let values = (0..self.monitor.fields.len()).map(FieldId).map(|field| {
            modelled_type(self.monitor.field(field))
                .filter(|_| is_kept(field))
                .map(|_| Expr::Field(field))
        });
        self.graph.push(Op::Build(values.collect()));
        self.graph.end(Op::Return);
    }

    pub fn struct_literal(&mut self, literal: &syn::ExprStruct) -> Value {
        let is_own = self.monitor.is_own_path(&literal.path);
        let mut values: Vec<Option<Expr>> =
            self.monitor.fields.iter().map(|field| self.array_length(field)).collect();
        for member in &literal.fields {
            let value = self.value(&member.expr);
            if let syn::Member::Named(name) = &member.member
                && let Some(id) = self.monitor.field_named(name).filter(|_| is_own)
                && values[id.0].is_none()
            {
                values[id.0] = self.initial_value(self.monitor.field(id), &value);
            }
        }
        literal.rest.iter().for_each(|rest| _ = self.value(rest));
        if is_own && self.calls.is_detached_from_state {
            self.graph.push(Op::Build(values));
        }
        self.constructed()
    }

    fn initial_value(&mut self, field: &Field, value: &Value) -> Option<Expr> {
        match (field.shape, value) {
            (Shape::Scalar(ty), _) => self.typed(value, ty),
            (Shape::Option, _) => Some(self.is_some(value)),
            (Shape::Sequence(..) | Shape::Collection, Value::Counted(count, kind))
                if *kind != Counted::Iterator =>
            {
                Some(count.clone())
            }
            (Shape::Sequence(..) | Shape::Collection, Value::Empty(name)) => {
                let syn::Type::Path(written) = types::unwrapped(&field.ty) else { return None };
                let is_same_name =
                    written.path.segments.len() == 1 && written.path.segments[0].ident == name;
                is_same_name.then(|| Expr::usize(0))
            }
            _ => None,
        }
    }

    fn array_length(&mut self, field: &Field) -> Option<Expr> {
        let id = self.monitor.field_named(&field.ident)?;
        let syn::Type::Array(array) = types::unwrapped(&self.block_here().field_types[id.0]) else {
            return None;
        };
        let length = match unparenthesized(&array.len) {
            syn::Expr::Lit(it) => super::operators::literal(&it.lit),
            syn::Expr::Path(it) if it.qself.is_none() => self.outer_path(&it.path),
            _ => return None,
        };
        self.typed(&length, Type::USIZE)
    }

    fn default_value(&mut self, field: &Field) -> Option<Expr> {
        if let syn::Type::Array(_) = types::unwrapped(&field.ty) {
            return self.array_length(field);
        }
        Some(match modelled_type(field)? {
            Type::Bool => Expr::Bool(false),
            Type::Int(ty) => Expr::Int(0, ty),
        })
    }
}
