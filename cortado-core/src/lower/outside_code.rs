//! Calls, closures and data: code outside the monitor, of which only std's is known.

use syn::{ExprCall, ExprMethodCall, RangeLimits};

use super::Lowering;
use super::value::{Counted, Value};
use crate::access::unparenthesized;
use crate::ir::{BinaryOp, Comparison, Expr, IntType, Op, Type};
use crate::standard::methods::{self, Built, Model, Yields};
use crate::standard::types::{self, Container};
use crate::tokens::text;

impl Lowering<'_> {
    /// Lowers the expressions that neither branch nor jump.
    pub fn data_expr(&mut self, expr: &syn::Expr) -> Value {
        if let Some((callee, call)) = self.monitor.call_of(expr) {
            return self.call(callee, call);
        }
        let (parts, value): (Vec<&syn::Expr>, _) = match expr {
            syn::Expr::MethodCall(call) => {
                if let Some(value) = self.idiom(call).or_else(|| self.parameter_length(call)) {
                    return value;
                }
                let receiver = self.value(&call.receiver);
                return self.method(receiver, call);
            }
            syn::Expr::Call(call) => return self.function(call),
            syn::Expr::Range(range) => return self.range(range),
            syn::Expr::Struct(literal) => return self.struct_literal(literal),
            syn::Expr::Reference(borrow) => {
                let is_standard = self.value(&borrow.expr).is_standard();
                return if is_standard { Value::Standard } else { Value::Reference };
            }
            syn::Expr::Field(access) => {
                // Of std's types only tuples have members, and any other may have a `Deref`.
                if !self.value(&access.base).is_standard() && !self.calls.is_detached_from_state {
                    self.graph.push(Op::Implicit);
                }
                return Value::Unknown;
            }
            syn::Expr::Closure(closure) => {
                self.closure(closure, Value::Unknown);
                return Value::Unknown;
            }
            syn::Expr::Async(syn::ExprAsync { block, .. })
            | syn::Expr::Const(syn::ExprConst { block, .. }) => {
                self.deferred(|this| _ = this.block(block));
                return Value::Unknown;
            }
            syn::Expr::Index(access) => {
                let is_standard = self.value(&access.expr).is_standard();
                self.value(&access.index);
                self.graph.push(if is_standard { Op::MayPanic } else { Op::Foreign });
                return Value::Unknown;
            }
            syn::Expr::Array(array) => (array.elems.iter().collect(), Value::Standard),
            syn::Expr::Tuple(tuple) => (tuple.elems.iter().collect(), Value::Unknown),
            syn::Expr::Repeat(array) => (vec![&array.expr], Value::Standard),
            syn::Expr::Await(syn::ExprAwait { base: inner, .. })
            | syn::Expr::Group(syn::ExprGroup { expr: inner, .. })
            | syn::Expr::RawAddr(syn::ExprRawAddr { expr: inner, .. }) => {
                (vec![inner], Value::Unknown)
            }
            _ => {
                self.graph.push(Op::Foreign);
                return Value::Owned;
            }
        };
        let parts: Vec<Value> = parts.into_iter().map(|part| self.value(part)).collect();
        Value::holding(&parts, value)
    }

    /// `parameter.len()`, if that is written as a standard sequence or string and never bound again.
    fn parameter_length(&mut self, call: &ExprMethodCall) -> Option<Value> {
        let syn::Expr::Path(receiver) = &*call.receiver else { return None };
        let name =
            receiver.path.get_ident().filter(|_| call.method == "len" && call.args.is_empty())?;
        let frame = self.frame();
        let is_it =
            |it: &syn::PatType| matches!(&*it.pat, syn::Pat::Ident(it) if it.ident == *name);
        let parameter = self.monitor.method(frame.method).parameters().find(|it| is_it(it))?;
        let is_unique = frame.names.bound.iter().filter(|it| *it == name).count() == 1
            && !frame.names.is_shadowed(&text::name(name));
        (is_unique && types::has_length(&parameter.ty)).then(|| self.unknown(Type::USIZE))
    }

    fn closure(&mut self, closure: &syn::ExprClosure, argument: Value) {
        self.deferred(|this| {
            for input in &closure.inputs {
                this.pattern(input, argument.clone(), false);
            }
            this.value(&closure.body);
        });
    }

    fn range(&mut self, range: &syn::ExprRange) -> Value {
        let start = range.start.as_ref().map(|start| self.value(start));
        let end = range.end.as_ref().map(|end| self.value(end));
        let (Some(start), Some(end), RangeLimits::HalfOpen(_)) = (start, end, range.limits) else {
            return Value::Standard;
        };
        match (&start, &end) {
            (Value::Scalar(_, ty @ Type::Int(int)), _)
            | (_, Value::Scalar(_, ty @ Type::Int(int))) => {
                Value::Range(self.coerce(&start, *ty), self.coerce(&end, *ty), *int)
            }
            (Value::Literal(0), Value::Literal(count @ 0..128)) => {
                Value::Counted(Expr::usize(*count), Counted::Iterator)
            }
            _ => Value::Standard,
        }
    }

    fn function(&mut self, call: &ExprCall) -> Value {
        if !matches!(*call.func, syn::Expr::Path(_)) {
            self.value(&call.func);
        }
        let mut arguments: Vec<Value> =
            call.args.iter().map(|argument| self.value(argument)).collect();
        if let syn::Expr::Path(syn::ExprPath { qself: None, path, .. }) = &*call.func {
            let is_outer = self.frame().names.is_outer(path);
            let names: Vec<String> = path.segments.iter().map(|it| text::name(&it.ident)).collect();
            match names.as_slice() {
                [name] if name == "Some" && is_outer => {
                    let payload = Box::new(arguments.pop().unwrap_or(Value::Unknown));
                    return Value::Option { some: Expr::Bool(true), payload, by_name: true };
                }
                [name] if (name == "Ok" || name == "Err") && is_outer => {
                    self.graph.push(Op::MayPanic);
                    return Value::holding(&arguments, Value::Unknown);
                }
                // By convention, a tuple struct or an enum's variant.
                [.., name]
                    if name.starts_with(char::is_uppercase) && self.local(path).is_none() =>
                {
                    return self.constructed();
                }
                [.., ty, _] if self.in_guard && ty == "Instant" => {}
                [.., ty, function] if let Some(built) = methods::constructor(ty, function) => {
                    self.graph.push(Op::MayPanic);
                    return match built {
                        Built::Pointer => Value::holding(&arguments, Value::Unknown),
                        Built::Empty if is_outer && names.len() == 2 => Value::Empty(ty.clone()),
                        Built::Empty | Built::Standard => Value::Standard,
                    };
                }
                [own, name]
                    if own == "Self"
                        && let Some(callee) = self.associated_function(name) =>
                {
                    return self.inline(callee, arguments);
                }
                [.., module, name]
                    if module == "cmp"
                        && let Some(value) = self.extremum(path, name, &arguments) =>
                {
                    return value;
                }
                [name] if name == "drop" && is_outer && self.local(path).is_none() => {
                    self.graph.push(Op::MayPanic);
                    self.may_drop(&Value::holding(&arguments, Value::Unknown));
                    return Value::Standard;
                }
                _ => {}
            }
        }
        self.graph.push(Op::Foreign);
        Value::Owned
    }

    /// A new value of a type of the user's. Even as a temporary it may be dropped, and nothing may
    /// be moved ahead of that.
    pub fn constructed(&mut self) -> Value {
        self.graph.push(Op::MayPanic);
        Value::Owned
    }

    /// `cmp::min` or `cmp::max` of two integers.
    fn extremum(&mut self, function: &syn::Path, name: &str, arguments: &[Value]) -> Option<Value> {
        let (op @ (BinaryOp::Min | BinaryOp::Max), [left, right]) =
            (methods::integer_operator(name)?, arguments)
        else {
            return None;
        };
        let is_std = ["cmp", "std::cmp", "core::cmp"]
            .iter()
            .any(|module| text::of(function) == format!("{module}::{name}"));
        let value = self.apply(op, left, right).filter(|_| is_std)?;
        self.trusts_function(function).then_some(value)
    }

    /// `receiver.method(..)`. The receiver and the result may be unsettled.
    pub fn method(&mut self, receiver: Value, call: &ExprMethodCall) -> Value {
        if let Some(value) = self.integer_method(&receiver, call) {
            return value;
        }
        let receiver = self.settle(receiver);
        let name = call.method.to_string();
        let receiver = if ["unwrap", "expect"].contains(&&*name) {
            self.as_real_option(receiver)
        } else {
            receiver
        };
        let mut arguments_are_inert = true;
        for argument in &call.args {
            // A closure has been looked into. Any other argument might be called or iterated.
            if let syn::Expr::Closure(closure) = unparenthesized(argument) {
                let gets_integers =
                    matches!(receiver, Value::Range(..)) && closure.inputs.len() == 1;
                self.closure(closure, if gets_integers { Value::Standard } else { Value::Unknown });
            } else {
                arguments_are_inert &=
                    self.value(argument).is_standard() || methods::takes_data(&name);
            }
        }
        let model = methods::method(&name);
        let is_known = match receiver {
            Value::Owned => false,
            _ if name == "clone" => true,
            _ if name == "elapsed" && self.in_guard => false,
            Value::Scalar(_, ty) => methods::is_scalar_method(ty, &name),
            _ => receiver.is_standard() && model.is_some(),
        };
        if !(is_known && arguments_are_inert) {
            self.graph.push(Op::Foreign);
            return Value::Owned;
        }
        match (receiver, name.as_str()) {
            (Value::Option { some, payload, by_name: false }, "unwrap" | "expect") => {
                self.graph.require(some);
                *payload
            }
            (receiver, _) => {
                self.graph.push(Op::MayPanic);
                self.known_method(receiver, call, model)
            }
        }
    }

    fn known_method(
        &mut self,
        receiver: Value,
        call: &ExprMethodCall,
        model: Option<Model>,
    ) -> Value {
        match (receiver, call.method.to_string().as_str()) {
            (Value::Reference, "clone") => Value::Unknown,
            (receiver, "clone") => receiver.blurred(),
            (_, "find" | "position") if self.monitor.caution.doubts_idioms => yielded(model),
            (Value::Range(Expr::Int(0, _), end, IntType::USIZE), "map")
            | (Value::Counted(end, Counted::Iterator), "map")
                if self.maps_to_standard(call) =>
            {
                Value::Counted(end, Counted::Iterator)
            }
            (Value::Counted(count, Counted::Iterator), "collect") => {
                let is_vec = call.turbofish.as_ref().is_some_and(|into| match into.args.first() {
                    Some(syn::GenericArgument::Type(ty)) => self.trusts_vec(ty),
                    _ => false,
                });
                Value::Counted(count, if is_vec { Counted::Vec } else { Counted::Collected })
            }
            (Value::Counted(count, Counted::Vec), "into_boxed_slice") => {
                Value::Counted(count, Counted::Collected)
            }
            (Value::Range(start, end, int), "find") if methods::searches_range(call) => {
                self.member(start, end, int)
            }
            (Value::Range(start @ Expr::Int(0, _), end, int @ IntType::USIZE), _)
                if methods::searches_range(call) =>
            {
                self.member(start, end, int)
            }
            _ => yielded(model),
        }
    }

    /// Whether the closure gives a literal or `None`. For an item type of the user's, collecting
    /// could run their `FromIterator`, which need not keep the count.
    fn maps_to_standard(&mut self, call: &ExprMethodCall) -> bool {
        let Some(syn::Expr::Closure(closure)) = call.args.first() else { return false };
        match &*closure.body {
            syn::Expr::Path(it) => it.path.is_ident("None") && self.trusts_variants(),
            body => matches!(body, syn::Expr::Lit(_)),
        }
    }

    fn trusts_vec(&mut self, ty: &syn::Type) -> bool {
        let syn::Type::Path(syn::TypePath { path, .. }) = ty else { return false };
        let trusted = matches!(types::slot_type(ty), Some((Container::Vec, _)))
            && self.frame().names.is_outer(path);
        if trusted {
            let mut path = path.clone();
            path.segments
                .last_mut()
                .into_iter()
                .for_each(|last| last.arguments = syn::PathArguments::None);
            self.believe(&syn::parse_quote!(#path<()>));
        }
        trusted
    }

    /// `None`, or `Some` of any member of the range.
    fn member(&mut self, start: Expr, end: Expr, int: IntType) -> Value {
        let member = self.graph.unknown(Type::Int(int));
        let found = self
            .graph
            .unknown(Type::Bool)
            .and(Expr::compare(Comparison::AtMost, start, member.clone()))
            .and(Expr::compare(Comparison::Less, member.clone(), end));
        let found = self.graph.assign(Type::Bool, found);
        Value::option(found, Value::Scalar(member, Type::Int(int)))
    }
}

/// The result of a method known only by name. No proof may rest on it, since the receiver might not
/// be of the type that it seems to be.
fn yielded(model: Option<Model>) -> Value {
    match model.map(|model| model.yields) {
        Some(Yields::Standard) => Value::Standard,
        Some(Yields::Anything) | None => Value::Unknown,
    }
}
