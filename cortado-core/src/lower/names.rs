//! What the names in a body refer to.

use std::collections::BTreeSet;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Ident, ImplItem, Item};

use super::Lowering;
use super::value::Value;
use crate::ir::{self, ConstId, Expr, IntType, Op, Type, VarId};
use crate::syntax::macros::Macro;
use crate::syntax::uses::unparenthesized;
use crate::syntax::{Method, models, normalize, text, tokens};

/// What one pass over a method finds out about its names.
#[derive(Default)]
pub struct Names {
    generics: BTreeSet<String>,
    /// Declared or imported in the body.
    items: BTreeSet<String>,
    /// Whether a glob or a macro could have declared any name at all.
    blind: bool,
    /// Locals that may be changed other than by a plain assignment.
    escaping: BTreeSet<String>,
    /// Every binding in the method.
    bound: Vec<Ident>,
}

impl Names {
    pub fn of(method: &Method) -> Self {
        let mut names = Self::default();
        let generics = &method.item.sig.generics;
        names.generics.extend(generics.type_params().map(|it| text::name(&it.ident)));
        names.generics.extend(generics.const_params().map(|it| text::name(&it.ident)));
        method.item.sig.inputs.iter().for_each(|input| names.visit_fn_arg(input));
        names.visit_block(&method.item.block);
        names
    }

    pub fn is_generic(&self, name: &str) -> bool {
        self.generics.contains(name)
    }

    pub fn is_shadowed(&self, name: &str) -> bool {
        self.blind || self.items.contains(name) || self.is_generic(name)
    }

    /// Whether the path means in the body what it would mean in the `impl` block.
    pub fn is_outer(&self, path: &syn::Path) -> bool {
        path.segments.first().is_some_and(|root| !self.is_shadowed(&text::name(&root.ident)))
    }

    /// Whether the same text could mean something else in another method, or in another call.
    pub fn are_private(&self) -> bool {
        self.blind || !(self.generics.is_empty() && self.items.is_empty())
    }

    fn escape(&mut self, tokens: &impl ToTokens) {
        self.escaping.extend(tokens::idents(tokens.to_token_stream()).iter().map(text::name));
    }

    fn escape_if_bound<'p>(
        &mut self,
        scrutinee: &syn::Expr,
        patterns: impl IntoIterator<Item = &'p syn::Pat>,
    ) {
        if normalize::borrows(patterns) == Some(true) {
            self.escape_if_local(scrutinee);
        }
    }

    fn escape_if_local(&mut self, expr: &syn::Expr) {
        if let syn::Expr::Path(path) = unparenthesized(expr) {
            self.escape(path);
        }
    }
}

impl Visit<'_> for Names {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Closure(_) | syn::Expr::Async(_) => self.escape(expr),
            syn::Expr::Reference(borrow) if borrow.mutability.is_some() => {
                self.escape_if_local(&borrow.expr)
            }
            syn::Expr::RawAddr(borrow) => self.escape_if_local(&borrow.expr),
            syn::Expr::Match(it) => {
                self.escape_if_bound(&it.expr, it.arms.iter().map(|arm| &arm.pat))
            }
            syn::Expr::Let(it) => self.escape_if_bound(&it.expr, [&*it.pat]),
            syn::Expr::MethodCall(call)
                if models::integer_operator(&call.method.to_string()).is_none() =>
            {
                self.escape_if_local(&call.receiver);
            }
            syn::Expr::Assign(assign) => match unparenthesized(&assign.left) {
                syn::Expr::Path(_)
                | syn::Expr::Field(_)
                | syn::Expr::Index(_)
                | syn::Expr::Unary(_) => {}
                destructured => self.escape(destructured),
            },
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.escape_if_bound(&init.expr, [&local.pat]));
        visit::visit_local(self, local);
    }

    fn visit_stmt_macro(&mut self, call: &syn::StmtMacro) {
        self.blind = true;
        self.visit_macro(&call.mac);
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        self.blind |= matches!(pattern, syn::Pat::Macro(_) | syn::Pat::Verbatim(_));
        visit::visit_pat(self, pattern);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                // A guard runs any number of times, so a local that it assigns is not modelled.
                if assigns(&wait.guard) {
                    self.escape(&wait.guard);
                }
                self.visit_expr(&wait.guard);
                wait.limit.iter().for_each(|(_, limit)| self.visit_expr(limit));
            }
            Macro::Known(known, arguments) => {
                if !known.is_modelled() {
                    self.escape(&call.tokens);
                }
                arguments.iter().for_each(|argument| self.visit_expr(&argument.value));
            }
            _ => self.escape(&call.tokens),
        }
    }

    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Macro(it) => {
                self.escape(&it.mac.tokens);
                self.items.extend(it.ident.iter().map(|name| format!("{name}!")));
                self.blind |= it.ident.is_none();
            }
            Item::Const(syn::ItemConst { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, .. })
            | Item::Static(syn::ItemStatic { ident, .. })
            | Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Type(syn::ItemType { ident, .. }) => _ = self.items.insert(text::name(ident)),
            Item::Use(import) if !text::of(import).contains('*') => {
                self.items.extend(tokens::idents(import.to_token_stream()).iter().map(text::name));
            }
            _ => self.blind = true,
        }
    }
}

/// Whether `expr` contains an assignment.
pub fn assigns(expr: &syn::Expr) -> bool {
    let mut assigned = Assigned(false);
    assigned.visit_expr(expr);
    assigned.0
}

struct Assigned(bool);

impl Visit<'_> for Assigned {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        self.0 |= matches!(expr, syn::Expr::Assign(_))
            || matches!(expr, syn::Expr::Binary(it) if crate::syntax::uses::is_compound(it.op));
        visit::visit_expr(self, expr);
    }
}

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
