//! The functions of the `impl` block: operations, the bodies that other methods call, and the rest.

use proc_macro2::{Delimiter, Group, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{FnArg, Pat};

use super::Emitter;
use super::body::Body;
use super::exits::Exits;
use super::names::{body_name, exit_label, local};
use super::signatures::{
    name_parameters, result_type, shared_signature, state_lifetime, tie_result, turbofish,
};
use super::tasks::{await_suffix, report_to_supervisor};
use crate::access::{lending, permits};
use crate::ir::RegionId;

use crate::standard::types;
use crate::syntax::{Method, MethodId, Receiver, attributes};
use crate::tokens::{self, text};

impl Emitter<'_> {
    /// The method as its callers see it, unless it is a helper.
    pub fn method(&self, id: MethodId) -> Option<TokenStream> {
        let method = self.monitor.method(id);
        match method.receiver {
            Receiver::Shared => {
                method.is_operation.then(|| self.operation(id, self.holds_its_statements(id)))
            }
            _ => Some(self.plain_method(id)),
        }
    }

    /// The function with the method's statements, if anything calls that.
    pub fn body_for_callers(&self, id: MethodId) -> Option<TokenStream> {
        let method = self.monitor.method(id);
        let is_inline = method.is_operation && self.holds_its_statements(id);
        (method.receiver == Receiver::Shared && (!is_inline || self.monitor.is_called(id)))
            .then(|| self.body_function(id))
    }

    /// Whether an operation has the user's statements in it, or calls the function that has.
    ///
    /// It needs them if a parameter or a permit may be left over, to be dropped after the locks are released,
    /// or to be begun anew.
    /// Otherwise a call is better where it saves a second copy, or tells an early return from a panic.
    fn holds_its_statements(&self, id: MethodId) -> bool {
        let (method, is_called) = (self.monitor.method(id), self.monitor.is_called(id));
        let (signature, traits) = (&method.item.sig, Exits::of(&method.item.block));
        let has_leftovers = method.parameters().any(|it| types::may_have_destructor(&it.ty))
            || !permits::outlasting(self.monitor, method).is_empty();
        // A call would need an `unsafe` block, or make an `impl Trait` capture its extra arguments.
        self.block.is_of_trait()
            || self.cuts(id).next().is_some()
            || matches!(signature.safety, syn::Safety::Unsafe(_))
            || types::returns_opaque(signature)
            || (has_leftovers || self.opening_wait(id).is_some())
                && !(is_called && traits.may_declare)
            || !is_called && !traits.may_return
    }

    /// A constructor, a by-value method, or a function that has nothing to do with the state.
    fn plain_method(&self, id: MethodId) -> TokenStream {
        let method = self.monitor.method(id);
        let mut signature = method.item.sig.clone();
        // Such a method binds its parameters again.
        for input in signature
            .inputs
            .iter_mut()
            .filter(|_| method.dismantles.is_some() && method.receiver == Receiver::Owned)
        {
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
        let body = Body {
            may_return_at_wait: is_inline && has_no_result(method),
            restarts: is_inline && self.opening_wait(id).is_some(),
            ..Body::new(self, id)
        };
        let mut signature = if self.block.is_of_trait() {
            method.item.sig.clone()
        } else {
            shared_signature(&method.item.sig)
        };
        let [this, result] = ["this", "result"].map(local);
        let mut entry = self.entry(id);
        let (prologue, statements) = if is_inline {
            body.admit_keys(&mut signature);
            let may_return = Exits::of(&method.item.block)
                .may_return_unseen
                .then(|| quote!(#this.may_return_early();));
            let (prologue, mut block) =
                (body.prologue(), Body { leaves_by_break: true, ..body }.block());
            let permits = body.declare_permits(&mut block);
            entry = quote!(#permits #entry);
            let label = Exits::of(&method.item.block).may_return.then(|| {
                let label = exit_label();
                quote!(#label:)
            });
            (quote!(#may_return #prologue), quote!(#label #block))
        } else {
            let (arguments, state) = (name_parameters(&mut signature), body.arguments(id));
            let (name, generics) = (body_name(&signature.ident), turbofish(&signature));
            let receiver = signature.receiver().map(|receiver| receiver.self_token);
            let prologue =
                if method.usage.may_wait() { TokenStream::new() } else { body.prologue() };
            let suffix = await_suffix(method);
            (
                prologue,
                quote!(Self::#name #generics(#receiver, #(#arguments,)* #(#state),*) #suffix),
            )
        };
        let (attrs, vis, ty) = (
            attributes::for_operation(&method.item.attrs),
            &method.item.vis,
            result_type(&signature),
        );
        let has_hint =
            attrs.iter().any(|it| it.path().is_ident("inline") || it.path().is_ident("cold"));
        let (inline, lint) = ((!has_hint).then(|| quote!(#[inline])), body.lints_of_rest());
        let unused = (self.monitor.is_called(id) && !self.block.is_of_trait())
            .then(|| quote!(#[allow(dead_code)]));
        // If a borrow of the state wrongly leaves, a call of `exit` would be a second error.
        let statements = match is_inline
            && (lending::returns_hidden_type(method) || may_lend_to_parameter(&method.item.sig))
        {
            true => {
                quote!(#entry #this.may_return_early(); #prologue let #result: #ty = #statements; #result)
            }
            false => quote! {
                #entry
                #prologue
                let #result: #ty = #statements;
                #[allow(unreachable_code)]
                {
                    #this.exit();
                    #result
                }
            },
        };
        let (statements, skips) =
            (self.as_task(method, body.in_attempts(statements)), self.skips_by_unwinding(id));
        if self.block.is_of_trait() && skips {
            let may_skip = local("may_skip");
            let block = braced(
                method,
                quote!(let #may_skip = __rt::is_unwinding(); __rt::skippable(|| { #statements });),
            );
            return quote!(#(#attrs)* #inline #lint #signature #block);
        }
        let block = ended(method, statements);
        if self.block.is_of_trait() || !skips && attrs.iter().all(attributes::is_forwarded) {
            return quote!(#(#attrs)* #inline #lint #unused #vis #signature #block);
        }
        let (outer, inner) = self.forwarded(id, signature, skips);
        let own = attributes::for_body(&method.item.attrs);
        quote!(#(#attrs)* #inline #unused #vis #outer #(#own)* #[inline] #lint #inner #block)
    }

    /// A method that only calls another, and the other's signature.
    fn forwarded(
        &self,
        id: MethodId,
        mut inner: syn::Signature,
        skips: bool,
    ) -> (TokenStream, syn::Signature) {
        let (method, mut outer) = (self.monitor.method(id), inner.clone());
        let (arguments, generics) = (name_parameters(&mut outer), turbofish(&inner));
        let (receiver, name, may_skip) = (
            inner.receiver().map(|it| it.self_token),
            format_ident!("__{}_operation", method.name()),
            local("may_skip"),
        );
        let suffix = await_suffix(method);
        let call = |last: TokenStream| quote!(Self::#name #generics(#receiver, #(#arguments,)* #last) #suffix);
        let statements = match (skips, matches!(inner.safety, syn::Safety::Unsafe(_))) {
            (true, _) => {
                inner.inputs.push(syn::parse_quote!(#may_skip: ::core::primitive::bool));
                let [unwinding, usual] = [quote!(true), quote!(false)].map(call);
                // The closure would hide the caller's location, so it serves only a thread that is unwinding.
                quote!(if __rt::is_unwinding() { __rt::skippable(move || #unwinding) } else { #usual })
            }
            (false, true) => {
                let call = call(quote!());
                quote!(#![allow(unsafe_op_in_unsafe_fn)] #call)
            }
            (false, false) => call(quote!()),
        };
        inner.ident = name.clone();
        let block = ended(method, statements);
        (quote!(#outer #block), inner)
    }

    /// Whether an operation with no result has waits from which it cannot simply return, should it
    /// find the monitor poisoned while its thread is unwinding.
    fn skips_by_unwinding(&self, id: MethodId) -> bool {
        let method = self.monitor.method(id);
        let has_all_waits = self.holds_its_statements(id) && method.usage.waits == method.own.waits;
        has_no_result(method)
            && !method.is_async()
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
        let owns = types::takes_counted_self(signature);
        let keep = owns.then(|| quote!(let #owner = ::core::clone::Clone::clone(&#receiver);));
        let monitor = if owns { quote!(#owner) } else { quote!(#receiver) };
        let (own, may_lend) = (
            self.own_type(),
            types::borrows_from_receiver(signature, false)
                || types::returns_opaque(signature)
                || may_lend_to_parameter(signature),
        );
        let (running, plan) = (
            self.running_operation(
                &monitor,
                &quote!(#own::__may_hold),
                &self.block.own_type.to_token_stream(),
                may_lend,
            ),
            self.plan_of(region),
        );
        let begin = match has_no_result(self.monitor.method(id)) {
            true => quote!(if !#this.begin_or_skip(#plan) { return; }),
            false => quote!(#this.begin(#plan);),
        };
        let transaction = self.transaction(region);
        let may_skip = self.skips_by_unwinding(id).then(|| local("may_skip")).into_iter();
        let supervised = report_to_supervisor(self.monitor.method(id));
        quote!(#keep #running #supervised #(#this.may_skip = #may_skip;)* #begin #transaction)
    }

    /// Declares the locals through which generated code reaches the running operation.
    pub fn running_operation(
        &self,
        monitor: &TokenStream,
        guard_tests: &TokenStream,
        ty: &TokenStream,
        may_lend: bool,
    ) -> TokenStream {
        let (operation, [call, this]) = (self.companion("Operation"), ["call", "this"].map(local));
        let own = local("monitor");
        let new = quote!(#operation::new(#own, #call, #guard_tests));
        let declarations = match may_lend {
            // rustc says that a borrow of the state that leaves refers to a local of this name, if
            // that seems to be the user's.
            true => {
                let span = syn::spanned::Spanned::span(monitor);
                let name = format_ident!("__state_so_return_a_clone_or_collect_it", span = span);
                let place = quote::quote_spanned!(span=> mut #name);
                let borrow = quote::quote_spanned!(span=> &#place);
                quote!(let #place = __Call::new(); let #call = #borrow; let #place = #new; let #this = #borrow;)
            }
            false => quote!(let #call = &mut __Call::new(); let #this = &mut #new;),
        };
        quote! {
            let #own: &#ty = &*#monitor;
            #declarations
            let #call = #this.region.call();
        }
    }

    fn body_function(&self, id: MethodId) -> TokenStream {
        let (method, body) = (self.monitor.method(id), Body::new(self, id));
        let mut signature = shared_signature(&method.item.sig);
        signature.ident = body_name(&signature.ident);
        body.admit_keys(&mut signature);
        let lifetime = state_lifetime(self.monitor, method);
        if let Some(lifetime) = &lifetime {
            tie_result(&mut signature, lifetime, method.usage.uses_handle && !method.is_operation);
        }
        signature.inputs.extend(body.parameters(lifetime.as_ref()));
        let (own, receiver) = (local("monitor"), signature.receiver().map(|it| it.self_token));
        let prologue = method
            .usage
            .may_wait()
            .then(|| body.prologue())
            .map(|it| quote!(let #own: &Self = &*#receiver; #it));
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

/// Whether another parameter has the receiver's lifetime.
fn may_lend_to_parameter(signature: &syn::Signature) -> bool {
    types::receiver_lifetime(signature).is_some_and(|lifetime| {
        signature.inputs.iter().skip(1).any(|it| tokens::mentions(it, &lifetime.ident.to_string()))
    })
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

/// The same for generated statements, which clippy wants to end in `;` if there is no result.
fn ended(method: &Method, statements: TokenStream) -> Group {
    let end = has_no_result(method).then(|| quote!(;));
    braced(method, quote!(#statements #end))
}
