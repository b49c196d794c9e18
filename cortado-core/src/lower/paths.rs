//! What a path refers to: a local or a constant.

use syn::{Ident, ImplItem};

use super::Lowering;
use super::value::Value;
use crate::ir::{self, ConstId, Expr, IntType, Op, Type, VarId};
use crate::syntax::{text, tokens};

#[derive(Clone)]
pub struct Local {
    pub ident: Ident,
    pub state: LocalState,
}

#[derive(Clone)]
pub enum LocalState {
    Fixed(Value),
    Var {
        var: VarId,
        mutable: bool,
    },
    /// A mutable `Option` of an integer, such as the index at which a search stopped.
    Option {
        some: VarId,
        payload: VarId,
    },
    /// A scalar that may have any value each time it is read.
    Volatile(Type),
}

impl Lowering<'_> {
    pub fn bind(&mut self, ident: &Ident, mutable: bool, value: Value) {
        let name = text::name(ident);
        let frame = self.frame();
        let escapes = mutable && frame.names.escaping.contains(&name);
        let is_unique = frame.names.bound.iter().filter(|it| text::name(it) == name).count() == 1;
        let inferred = self.inferred.get(&(frame.method, name.clone())).copied().map(Type::Int);
        let value = match value {
            _ if frame.names.is_shadowed(&name) => Value::Unknown,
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
        match self.outer_path(path) {
            Value::Named(path) if has_bounds && path.segments.len() > 1 => Value::Unknown,
            value => value,
        }
    }

    pub fn outer_path(&mut self, path: &syn::Path) -> Value {
        let segments: Vec<String> = path.segments.iter().map(|it| text::name(&it.ident)).collect();
        let is_constant = |name: &str| {
            name.chars().all(|c| !c.is_lowercase()) && name.starts_with(char::is_uppercase)
        };
        let root = &path.segments[0].ident;
        let declared = match segments.as_slice() {
            [name] if name == "None" => {
                return Value::Option {
                    some: Expr::Bool(false),
                    payload: Box::new(Value::Unknown),
                    by_name: true,
                };
            }
            [ty, name] if name == "MAX" && Type::from_name(ty).is_some() => {
                self.believe(&syn::parse_quote!(#root));
                return match Type::from_name(ty) {
                    Some(Type::Int(ty)) => Value::Scalar(Expr::Max(ty), Type::Int(ty)),
                    _ => Value::Unknown,
                };
            }
            [name] => self
                .monitor
                .block
                .generics
                .const_params()
                .find(|it| it.ident == name)
                .map(|it| &it.ty),
            [own, name] if own == "Self" => {
                self.monitor.block.items.iter().find_map(|item| match item {
                    ImplItem::Const(it) if it.ident == name => Some(&it.ty),
                    _ => None,
                })
            }
            _ => None,
        };
        match declared.map(crate::syntax::types::scalar) {
            Some(Some(Type::Int(ty))) => Value::Scalar(self.constant(path, ty), Type::Int(ty)),
            None if segments.last().is_some_and(|name| is_constant(name)) => {
                Value::Named(path.clone())
            }
            _ => Value::Unknown,
        }
    }

    pub fn constant(&mut self, path: &syn::Path, ty: IntType) -> Expr {
        let constant = ir::Constant { name: text::of(path), ty };
        let known = self.constants.iter().position(|(_, known)| *known == constant);
        Expr::Const(ConstId(known.unwrap_or_else(|| {
            self.constants.push((path.clone(), constant));
            self.constants.len() - 1
        })))
    }
}
