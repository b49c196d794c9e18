//! What a path refers to: a local or a constant.

use syn::Ident;

use super::Lowering;
use super::frame::{Local, LocalState};
use super::value::Value;
use crate::ir::{Expr, Op, Type, VarId};
use crate::tokens::{self, text};

impl Lowering<'_> {
    pub fn bind(&mut self, ident: &Ident, mutable: bool, value: Value) {
        let name = text::name(ident);
        let frame = self.frame();
        let escapes = mutable && frame.names.escaping.contains(&name);
        let is_unique = frame.names.bound.iter().filter(|it| text::name(it) == name).count() == 1;
        let inferred = self.inferred.get(&(frame.method, name.clone())).copied().map(Type::Int);
        let value = match value {
            _ if frame.names.is_shadowed(&name) => Value::holding(&[value], Value::Unknown),
            Value::Literal(_) if mutable && is_unique => match inferred {
                Some(ty) => Value::Scalar(self.coerce(&value, ty), ty),
                None => Value::Untyped(name.clone()),
            },
            Value::Option { by_name: true, .. } if mutable && is_unique && !escapes => {
                match inferred {
                    Some(ty) => {
                        let (some, payload) = (self.graph.var(Type::Bool), self.graph.var(ty));
                        self.store_value(Some(some), Some(payload), &value);
                        let state = LocalState::Option { some, payload };
                        return self.frame_mut().locals.push(Local { ident: ident.clone(), state });
                    }
                    None => Value::Untyped(name.clone()),
                }
            }
            Value::Scalar(..) => value,
            _ if mutable => value.blurred(),
            _ => value,
        };
        let state = match value {
            Value::Scalar(_, ty) if escapes => LocalState::Volatile(ty),
            Value::Scalar(expr, ty) => {
                let var = self.graph.var(ty);
                self.graph.vars[var.0].name = name;
                self.names.insert(var, ident.clone());
                self.graph.push(Op::Assign(var, expr));
                LocalState::Var { var, mutable }
            }
            other => LocalState::Fixed(other),
        };
        self.frame_mut().locals.push(Local { ident: ident.clone(), state });
    }

    /// Makes every name that the method binds anywhere an unknown local.
    pub fn hide_locals(&mut self) {
        let names = std::rc::Rc::clone(&self.frame().names);
        self.frame_mut().is_unsafe = true;
        for ident in &names.bound {
            self.bind(ident, false, Value::Unknown);
        }
    }

    /// The locals that `ident` may refer to: one, unless hygiene cannot be told.
    fn candidates(&self, ident: &Ident) -> Vec<&Local> {
        let name = text::name(ident);
        let spelled =
            self.frame().locals.iter().rev().filter(|local| text::name(&local.ident) == name);
        let spelled: Vec<&Local> = spelled.collect();
        match spelled.first() {
            Some(innermost)
                if tokens::same_hygiene(ident.span(), innermost.ident.span()) == Some(true) =>
            {
                vec![innermost]
            }
            _ => spelled,
        }
    }

    /// The local that a path names, if it names one.
    pub fn local(&self, path: &syn::Path) -> Option<LocalState> {
        match self.candidates(path.get_ident()?).as_slice() {
            [] => None,
            [only] => Some(only.state.clone()),
            _ => Some(LocalState::Fixed(Value::Unknown)),
        }
    }

    pub fn is_local(&self, ident: &Ident) -> bool {
        !self.candidates(ident).is_empty()
    }

    /// Gives any value to each variable that `ident` may refer to.
    pub fn havoc_local(&mut self, ident: &Ident) {
        let states: Vec<LocalState> =
            self.candidates(ident).iter().map(|it| it.state.clone()).collect();
        for state in states {
            match state {
                LocalState::Var { var, .. } => _ = self.graph.push(Op::Havoc(var)),
                LocalState::Option { some, payload } => {
                    self.store_value(Some(some), Some(payload), &Value::Unknown)
                }
                LocalState::Fixed(_) | LocalState::Volatile(_) => {}
            }
        }
    }

    pub fn is_reassigned(&self, wanted: VarId) -> bool {
        let mut locals = self.frames.iter().flat_map(|frame| &frame.locals);
        locals.any(|it| matches!(it.state, LocalState::Var { var, mutable: true } if var == wanted))
    }

    /// The variables that code inserted here can name.
    pub fn visible_vars(&self) -> Vec<VarId> {
        let locals = &self.frame().locals;
        let visible = locals.iter().filter_map(|local| {
            match (&local.state, self.candidates(&local.ident).as_slice()) {
                (LocalState::Var { var, .. }, [only]) if std::ptr::eq(*only, local) => Some(*var),
                _ => None,
            }
        });
        visible.collect()
    }

    /// The value of a path. It may be unsettled.
    pub fn path(&mut self, expr: &syn::ExprPath) -> Value {
        let path = &expr.path;
        match self.local(path).filter(|_| expr.qself.is_none()) {
            Some(LocalState::Fixed(value)) => return value,
            Some(LocalState::Var { var, .. }) => {
                return Value::Scalar(Expr::Var(var), self.graph.vars[var.0].ty);
            }
            Some(LocalState::Option { some, payload }) => {
                let ty = self.graph.vars[payload.0].ty;
                let payload =
                    Box::new(Value::Scalar(self.graph.assign(ty, Expr::Var(payload)), ty));
                return Value::Option {
                    some: self.graph.assign(Type::Bool, Expr::Var(some)),
                    payload,
                    by_name: true,
                };
            }
            Some(LocalState::Volatile(ty)) => return self.unknown(ty),
            None => {}
        }
        let is_plain = path.segments.iter().all(|segment| segment.arguments.is_none());
        // A `static mut` can be named only in `unsafe` code.
        if expr.qself.is_some()
            || !is_plain
            || self.frame().is_unsafe
            || !self.frame().names.is_outer(path)
        {
            return Value::Unknown;
        }
        // A method's own bounds may be what gives `T::LIMIT` its meaning.
        let has_bounds =
            self.monitor.method(self.frame().method).item.sig.generics.where_clause.is_some();
        let is_unit = path.segments.last().is_some_and(|last| {
            let name = text::name(&last.ident);
            name.starts_with(char::is_uppercase)
                && name.contains(char::is_lowercase)
                && name != "None"
        });
        match self.outer_path(path) {
            _ if self.builds_another && self.depends_on_instance(path) => Value::Unknown,
            Value::Named(path) if has_bounds && path.segments.len() > 1 => Value::Unknown,
            Value::Unknown if is_unit => self.constructed(),
            value => value,
        }
    }
}
