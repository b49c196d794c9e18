//! A macro may quote what it is given, as `ensure!(self.n > 0)` does, and `self` can be bound only
//! by a method. So the statements that give `self.name` to an unknown macro become a method of the
//! plain struct, where they stand as written. No wait can be among them: that method's `self` is
//! borrowed for as long as it runs.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit::Visit;
use syn::visit_mut::VisitMut;
use syn::{Pat, PatType, ReceiverKind, Stmt};

use super::Emitter;
use super::body::{Body, Mode};
use super::names::local;
use super::signatures::{shared_signature, turbofish};
use crate::access::call_graph;
use crate::standard::types;
use crate::syntax::{MethodId, attributes};
use crate::tokens::{self, text};

/// The last statements of a method, which go to the plain struct.
pub struct Rest<'a> {
    pub first: usize,
    /// The parameters that they name.
    parameters: Vec<&'a PatType>,
}

impl<'a> Body<'a> {
    pub fn rest(&self) -> Option<Rest<'a>> {
        let (monitor, method) = (self.emitter.monitor, self.method);
        let (signature, statements) = (&method.item.sig, &method.item.block.stmts);
        let has_plain_receiver = matches!(
            signature.receiver()?.kind,
            ReceiverKind::Reference(_, None, _) | ReceiverKind::Value
        );
        if !(method.own.reaches_all
            && !self.emitter.block.is_of_trait()
            && has_plain_receiver
            && matches!(self.mode, Mode::Whole | Mode::Owned))
        {
            return None;
        }
        let waits =
            |statement: &Stmt| monitor.with_callees(monitor.scan_statement(statement)).may_wait();
        let first = method
            .dismantles
            .unwrap_or_else(|| statements.iter().rposition(waits).map_or(0, |last| last + 1));
        let block = syn::Block { stmts: statements[first..].to_vec(), ..method.item.block };
        let (usage, source) = (monitor.scan_block(&block), text::of(&block));
        let words: BTreeSet<&str> =
            source.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
        let is_named = |name: &Ident| words.contains(&*text::name(name));
        let parameters: Vec<&PatType> = method
            .parameters()
            .filter(|it| Bound::by(|bound| bound.visit_pat(&it.pat)).names.iter().any(is_named))
            .collect();
        let earlier =
            Bound::by(|bound| statements[..first].iter().for_each(|it| bound.visit_stmt(it)));
        // One that is left over would be dropped before the locks are released.
        let can_pass = |it: &&PatType| {
            matches!(&*it.pat, Pat::Ident(it) if it.by_ref.is_none() && it.subpat.is_none())
                && !(method.is_operation && types::may_have_destructor(&it.ty))
        };
        let applies = usage.reaches_all
            && (self.mode == Mode::Owned || !monitor.with_callees(usage).uses_handle)
            && !(earlier.may_be_any || earlier.names.iter().any(is_named))
            && parameters.iter().all(can_pass)
            && (self.mode != Mode::Owned || parameters.len() == method.parameters().count())
            && !types::returns_opaque(signature)
            && !matches!(signature.safety, syn::Safety::Unsafe(_))
            && !has_own_self(&block);
        applies.then_some(Rest { first, parameters })
    }

    fn rest_name(&self) -> Ident {
        format_ident!("__{}_as_written", self.method.name())
    }

    /// A parameter's `mut` may be needed on only one side of the call.
    pub fn lints_of_rest(&self) -> Option<TokenStream> {
        self.rest().map(|_| quote!(#[allow(unused_mut)]))
    }

    pub fn call_rest(&self, rest: &Rest<'_>) -> TokenStream {
        let (fields, name, generics) =
            (self.fields(), self.rest_name(), turbofish(&self.method.item.sig));
        let arguments =
            rest.parameters.iter().flat_map(|it| Bound::by(|bound| bound.visit_pat(&it.pat)).names);
        let (receiver, call) =
            (self.method.item.sig.receiver().map(|it| it.self_token), local("call"));
        let state = self.shares_state().then(|| quote!(#receiver, #call));
        quote!(#fields.#name #generics(#(#arguments,)* #state))
    }

    fn rest_function(self, rest: &Rest<'_>) -> TokenStream {
        let (method, mut signature) = (self.method, self.method.item.sig.clone());
        let receiver = signature.receiver().map(|it| it.self_token);
        let (parameters, [handle, call]) = (&rest.parameters, ["self", "call"].map(local));
        signature.ident = self.rest_name();
        signature.inputs = match (self.mode, method.mutable.is_empty()) {
            (Mode::Owned, _) => syn::parse_quote!(mut #receiver, #(#parameters),*),
            (_, true) => {
                syn::parse_quote!(&#receiver, #(#parameters,)* #handle: &Self, #call: &__Call)
            }
            (_, false) => {
                syn::parse_quote!(&mut #receiver, #(#parameters,)* #handle: &Self, #call: &__Call)
            }
        };
        let mut block = syn::Block {
            stmts: method.item.block.stmts[rest.first..].to_vec(),
            ..method.item.block
        };
        let renames = method.own.macro_calls.iter().any(|&id| !self.emitter.can_be_copied(id));
        let quoting = self.restore_quoted_text(&block).filter(|_| renames);
        Self { is_verbatim: true, ..self }.visit_block_mut(&mut block);
        block.stmts.splice(..0, quoting.map(|it| Stmt::Item(syn::Item::Verbatim(it))));
        let (attrs, lint) = (attributes::for_body(&method.item.attrs), self.lints_of_rest());
        quote!(#(#attrs)* #lint #[inline] #signature #block)
    }
}

impl Emitter<'_> {
    /// Those methods, with the helpers and constants that their macros may name.
    pub fn verbatim_block(&self) -> TokenStream {
        let bodies = self.methods().map(|id| Body::new(self, id));
        let rests: Vec<_> = bodies.filter_map(|body| Some((body, body.rest()?))).collect();
        if rests.is_empty() {
            return TokenStream::new();
        }
        let named = rests
            .iter()
            .filter(|(body, _)| body.shares_state())
            .flat_map(|(body, _)| &body.method.own.macro_calls);
        let mut helpers: BTreeSet<MethodId> =
            named.copied().filter(|&id| self.can_be_copied(id)).collect();
        helpers.extend(call_graph::callees(self.monitor, helpers.clone()));
        let helpers = helpers.into_iter().map(|id| self.monitor.method(id)).map(|method| {
            let (attrs, signature, block) = (
                attributes::for_body(&method.item.attrs),
                shared_signature(&method.item.sig),
                &method.as_written,
            );
            quote!(#(#attrs)* #[allow(dead_code)] #signature #block)
        });
        let functions = helpers.chain(rests.iter().map(|(body, rest)| body.rest_function(rest)));
        let constants = self.constants().map(|syn::ImplItemConst { ident, ty, .. }| {
            let (ty, own) = (self.spell_out_self(quote!(#ty)), &self.block.own_type);
            quote!(#[allow(dead_code, deprecated, non_upper_case_globals)] const #ident: #ty = <#own>::#ident;)
        });
        let (header, functions) =
            (self.block_header(&self.in_block("Fields")), self.spell_out_self(functions.collect()));
        quote!(#header { #(#constants)* #functions })
    }

    /// Whether a helper means the same as a method of the plain struct: it only reads.
    pub fn can_be_copied(&self, id: MethodId) -> bool {
        call_graph::callees(self.monitor, [id])
            .into_iter()
            .chain([id])
            .map(|id| self.monitor.method(id))
            .all(|it| {
                // `Self::helper(self)` would ask for the monitor.
                let passes_self = tokens::mentions(&it.as_written, "Self")
                    && text::of(&it.as_written).replace("(self.", "").contains("(self");
                matches!(
                    it.item.sig.receiver().map(|it| &it.kind),
                    Some(ReceiverKind::Reference(..))
                ) && it.mutable.is_empty()
                    && self.monitor.blocks.len() == 1
                    && !(it.own.uses_handle || it.own.may_wait() || it.own.builds())
                    && !has_own_self(&it.as_written)
                    && !tokens::mentions(&it.as_written, "static")
                    && !passes_self
            })
    }

    fn constants(&self) -> impl Iterator<Item = &syn::ImplItemConst> {
        self.block.item.items.iter().filter_map(|item| match item {
            syn::ImplItem::Const(constant) => Some(constant),
            _ => None,
        })
    }

    /// Names the monitor for each `Self`, except before a constant that the plain struct has too.
    fn spell_out_self(&self, code: TokenStream) -> TokenStream {
        let arguments = self.block_arguments();
        tokens::replace_idents(code, |word, after| {
            let is_forwarded = matches!(after, [a, b, name, ..]
                if tokens::is_punct(a, ':') && tokens::is_punct(b, ':')
                && self.constants().any(|it| tokens::is_ident(name, &it.ident.to_string())));
            let mut name = self.monitor.item.ident.clone();
            name.set_span(tokens::generated_at(word));
            let name = if arguments.is_empty() {
                name.into_token_stream()
            } else {
                quote!(#name::<#(#arguments),*>)
            };
            (word == "Self" && !is_forwarded).then_some(name)
        })
    }
}

/// Whether the block has an item in which `Self` is something else.
fn has_own_self(block: &syn::Block) -> bool {
    ["impl", "trait", "struct", "enum"].iter().any(|keyword| tokens::mentions(block, keyword))
}

/// The names that some code binds.
#[derive(Default)]
struct Bound {
    names: Vec<Ident>,
    /// Whether an item or a macro could bind any.
    may_be_any: bool,
}

impl Bound {
    fn by(visit: impl FnOnce(&mut Self)) -> Self {
        let mut bound = Self::default();
        visit(&mut bound);
        bound
    }
}

impl Visit<'_> for Bound {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.names.push(binding.ident.clone());
        syn::visit::visit_pat_ident(self, binding);
    }

    fn visit_item(&mut self, _: &syn::Item) {
        self.may_be_any = true;
    }

    fn visit_stmt_macro(&mut self, _: &syn::StmtMacro) {
        self.may_be_any = true;
    }
}
