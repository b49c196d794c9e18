//! The functions of the `impl` block: operations, the bodies that other methods call, and the rest.

use proc_macro2::{Delimiter, Group, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit::{self, Visit};
use syn::{Expr, FnArg, Pat, ReceiverKind};

use super::Emitter;
use super::body::Body;
use super::names::{body_name, local};
use super::signatures::{
    name_parameters, result_type, shared_signature, state_lifetime, tie_result, turbofish,
};
use crate::ir::RegionId;
use crate::standard::macros::{self, Macro};
use crate::standard::types;
use crate::syntax::{Method, MethodId, Receiver, attributes};
use crate::tokens::text;

impl Emitter<'_> {
    pub fn method(&self, id: MethodId) -> TokenStream {
        let method = self.monitor.method(id);
        if method.receiver != Receiver::Shared {
            return self.plain_method(id);
        }
        let is_inline = method.is_operation && self.holds_its_statements(id);
        let operation = method.is_operation.then(|| self.operation(id, is_inline));
        let body = (!is_inline || self.monitor.is_called(id)).then(|| self.body_function(id));
        quote!(#operation #body)
    }

    /// Whether an operation has the user's statements in it, or calls the function that has.
    ///
    /// It needs them if a parameter may be left over, to be dropped after the locks are released.
    /// Otherwise a call is better where it saves a second copy, or tells an early return from a panic.
    fn holds_its_statements(&self, id: MethodId) -> bool {
        let (method, is_called) = (self.monitor.method(id), self.monitor.is_called(id));
        let (signature, traits) = (&method.item.sig, Traits::of(&method.item.block));
        let has_leftovers = method.parameters().any(|it| types::may_have_destructor(&it.ty));
        // A call would need an `unsafe` block, or make an `impl Trait` capture its extra arguments.
        matches!(signature.safety, syn::Safety::Unsafe(_))
            || types::returns_opaque(signature)
            || has_leftovers && !(is_called && traits.may_declare)
            || !is_called && !traits.may_return
    }

    /// A constructor, a by-value method, or a function that has nothing to do with the state.
    fn plain_method(&self, id: MethodId) -> TokenStream {
        let method = self.monitor.method(id);
        let mut signature = method.item.sig.clone();
        // Such a method binds its parameters again.
        for input in signature.inputs.iter_mut().filter(|_| method.dismantles.is_some()) {
            if let FnArg::Typed(input) = input
                && let Pat::Ident(binding @ syn::PatIdent { by_ref: None, .. }) = &mut *input.pat
            {
                binding.mutability = None;
            }
        }
        let outer = |attribute: &syn::Attribute| syn::Attribute {
            style: syn::AttrStyle::Outer,
            ..attribute.clone()
        };
        let body = Body::new(self, id);
        let (attrs, vis, lint, block) = (
            method.item.attrs.iter().map(outer),
            &method.item.vis,
            body.lints_of_rest(),
            body.block(),
        );
        quote!(#(#attrs)* #lint #vis #signature #block)
    }

    fn operation(&self, id: MethodId, is_inline: bool) -> TokenStream {
        let method = self.monitor.method(id);
        let body =
            Body { may_return_at_wait: is_inline && has_no_result(method), ..Body::new(self, id) };
        let mut signature = shared_signature(&method.item.sig);
        let [this, result] = ["this", "result"].map(local);
        let entry = self.entry(id);
        let (prologue, statements) = if is_inline {
            let may_return = Traits::of(&method.item.block)
                .may_return
                .then(|| quote!(#this.may_return_early();));
            let prologue = body.prologue();
            (quote!(#may_return #prologue), body.block().into_token_stream())
        } else {
            let (arguments, state) = (name_parameters(&mut signature), body.arguments(id));
            let (name, generics) = (body_name(&signature.ident), turbofish(&signature));
            let receiver = signature.receiver().map(|receiver| receiver.self_token);
            let prologue =
                if method.usage.may_wait() { TokenStream::new() } else { body.prologue() };
            (prologue, quote!(Self::#name #generics(#receiver, #(#arguments,)* #(#state),*)))
        };
        let (attrs, vis, ty) = (
            attributes::for_operation(&method.item.attrs),
            &method.item.vis,
            result_type(&signature),
        );
        let has_hint =
            attrs.iter().any(|it| it.path().is_ident("inline") || it.path().is_ident("cold"));
        let (inline, lint) = ((!has_hint).then(|| quote!(#[inline])), body.lints_of_rest());
        let statements = quote! {
            #entry
            #prologue
            let #result: #ty = #statements;
            #[allow(unreachable_code)]
            {
                #this.exit();
                #result
            }
        };
        let block = braced(method, statements);
        if !self.skips_by_unwinding(id) {
            return quote!(#(#attrs)* #inline #lint #vis #signature #block);
        }
        let (mut outer, may_skip) = (signature.clone(), local("may_skip"));
        let (arguments, generics) = (name_parameters(&mut outer), turbofish(&signature));
        let (receiver, name) = (
            signature.receiver().map(|it| it.self_token),
            format_ident!("__{}_operation", method.name()),
        );
        signature.ident = name.clone();
        signature.inputs.push(syn::parse_quote!(#may_skip: ::core::primitive::bool));
        let own = attributes::for_body(&method.item.attrs);
        // The closure would hide the caller's location, so it serves only a thread that is unwinding.
        quote! {
            #(#attrs)* #inline #vis #outer {
                if __rt::is_unwinding() {
                    return __rt::skippable(move || Self::#name #generics(#receiver, #(#arguments,)* true));
                }
                Self::#name #generics(#receiver, #(#arguments,)* false);
            }

            #(#own)* #[inline] #lint #signature #block
        }
    }

    /// Whether an operation with no result has waits from which it cannot simply return, should it
    /// find the monitor poisoned while its thread is unwinding.
    fn skips_by_unwinding(&self, id: MethodId) -> bool {
        let method = self.monitor.method(id);
        let has_all_waits = self.holds_its_statements(id) && method.usage.waits == method.own.waits;
        has_no_result(method)
            && method.usage.may_wait()
            && !has_all_waits
            && !matches!(method.item.sig.safety, syn::Safety::Unsafe(_))
    }

    /// Begins an operation's first region. The operation is a local, so it ends before any
    /// parameter is dropped.
    fn entry(&self, id: MethodId) -> TokenStream {
        let signature = &self.monitor.method(id).item.sig;
        let region =
            RegionId(self.monitor.methods[..id.0].iter().filter(|it| it.is_operation).count());
        let (receiver, [this, owner]) =
            (signature.receiver().map(|it| it.self_token), ["this", "owner"].map(local));
        // The body may drop an owning receiver, so the operation borrows from a handle of its own.
        let owns = matches!(signature.receiver().map(|it| &it.kind), Some(ReceiverKind::Typed(_, ty)) if types::standard_name(ty).is_some());
        let keep = owns.then(|| quote!(let #owner = ::core::clone::Clone::clone(&#receiver);));
        let monitor = if owns { quote!(#owner) } else { quote!(#receiver) };
        let (running, plan) =
            (self.running_operation(&monitor, &quote!(Self::__may_hold)), self.plan_of(region));
        let begin = match has_no_result(self.monitor.method(id)) {
            true => quote!(if !#this.begin_or_skip(#plan) { return; }),
            false => quote!(#this.begin(#plan);),
        };
        let transaction = self.transaction(region);
        let may_skip = self.skips_by_unwinding(id).then(|| local("may_skip")).into_iter();
        quote!(#keep #running #(#this.may_skip = #may_skip;)* #begin #transaction)
    }

    /// Declares the locals through which generated code reaches the running operation.
    pub fn running_operation(
        &self,
        monitor: &TokenStream,
        guard_tests: &TokenStream,
    ) -> TokenStream {
        let (operation, [call, this]) = (self.companion("Operation"), ["call", "this"].map(local));
        quote! {
            let #call = &mut __rt::Call::new();
            let #this = &mut #operation::new(&*#monitor, #call, #guard_tests);
            let #call = #this.region.call();
        }
    }

    fn body_function(&self, id: MethodId) -> TokenStream {
        let (method, body) = (self.monitor.method(id), Body::new(self, id));
        let mut signature = shared_signature(&method.item.sig);
        signature.ident = body_name(&signature.ident);
        let lifetime = state_lifetime(method);
        if let Some(lifetime) = &lifetime {
            tie_result(&mut signature, lifetime, method.usage.uses_handle);
        }
        signature.inputs.extend(body.parameters(lifetime.as_ref()));
        let prologue = method.usage.may_wait().then(|| body.prologue());
        let statements = body.block().stmts;
        let (attrs, block) = (
            attributes::for_body(&method.item.attrs),
            braced(method, quote!(#prologue #(#statements)*)),
        );
        // Only when all of an operation is in one function does its bookkeeping vanish.
        let inline =
            (method.is_small || !self.monitor.is_called(id)).then(|| quote!(#[inline(always)]));
        let lint = body.lints_of_rest();
        quote!(#(#attrs)* #inline #lint #signature #block)
    }
}

fn has_no_result(method: &Method) -> bool {
    ["", "-> ()"].contains(&&*text::of(&method.item.sig.output))
}

/// In the method's own braces, which is where coverage looks for its statements.
fn braced(method: &Method, statements: TokenStream) -> Group {
    let mut block = Group::new(Delimiter::Brace, statements);
    block.set_span(method.item.block.brace_token.span.join());
    block
}

#[derive(Default)]
struct Traits {
    /// Whether the block may leave its function early.
    may_return: bool,
    /// Whether it may declare something of which there must be only one, such as a `static`.
    may_declare: bool,
}

impl Traits {
    fn of(block: &syn::Block) -> Self {
        let mut traits = Self::default();
        traits.visit_block(block);
        traits
    }
}

impl Visit<'_> for Traits {
    fn visit_expr(&mut self, expr: &Expr) {
        self.may_return |= matches!(expr, Expr::Return(_) | Expr::Try(_));
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, item: &syn::Item) {
        self.may_declare |= !matches!(item, syn::Item::Use(_) | syn::Item::Const(_));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(wait) => {
                wait.iter().flat_map(|it| &it.limit).for_each(|(_, limit)| self.visit_expr(limit))
            }
            Macro::Known(known, arguments) => {
                self.may_return |= !known.is_modelled();
                arguments.iter().for_each(|it| self.visit_expr(&it.value));
            }
            Macro::Unknown(_) => {
                self.may_return = true;
                self.may_declare |= !macros::is_write(call);
            }
        }
    }
}
