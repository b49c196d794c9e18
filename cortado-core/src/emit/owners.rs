//! Methods that take the monitor by value. They take it apart, and use the plain fields.

use quote::{quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, Stmt};

use super::body::{Body, Mode};
use super::names::{local, quiet};
use super::tasks::await_suffix;
use crate::syntax::MethodId;
use crate::tokens::{self, generated_at};

impl Body<'_> {
    /// Rewrites the body of a by-value method, which needs the plain fields from the statement
    /// `first` on.
    pub fn dismantle(self, block: &mut syn::Block, first: usize) {
        let mut later =
            syn::Block { stmts: block.stmts.split_off(first), brace_token: block.brace_token };
        self.in_mode(Mode::Absent).visit_block_mut(block);
        self.in_mode(Mode::Owned).visit_block_mut(&mut later);
        let receiver = self.method.item.sig.receiver();
        let (fields, this, quiet) = (self.fields(), receiver.map(|it| it.self_token), quiet());
        // Like `self`, the fields are dropped after the other parameters.
        let parameters = self.method.parameters().filter_map(|input| match &*input.pat {
            syn::Pat::Ident(it @ syn::PatIdent { by_ref: None, ident, .. }) => {
                let attrs = &input.attrs;
                Some(quote!(#(#attrs)* let #it = #ident;))
            }
            _ => None,
        });
        // Writes to fields no longer need the receiver's `mut`, but the statements before them may.
        let keep_mut = receiver.and_then(|it| it.mutability).map(|_| quote!(let _ = &mut #this;));
        let (before, after) = (&block.stmts, &later.stmts);
        let statements = quote! {
            #quiet
            let mut #fields;
            #(#quiet #parameters)*
            #keep_mut
            #(#before)*
            #fields = Self::__into_fields(#this);
            #(#after)*
        };
        block.stmts = vec![Stmt::Expr(Expr::Verbatim(statements), None)];
    }

    /// A bare `self`, for which the monitor is put together again.
    pub fn reassembled(&self, receiver: &Expr) -> Expr {
        let fields = self.fields();
        Expr::Verbatim(quote_spanned!(generated_at(receiver)=> Self::__from_fields(#fields)))
    }

    /// `self.operation(..)`, likewise. Arguments up to the last that uses the fields are evaluated
    /// first. The others stay in place, where a closure learns its type.
    pub fn call_as_owner(&mut self, callee: MethodId, mut call: syn::ExprMethodCall) -> Expr {
        let early = call
            .args
            .iter()
            .rposition(|it| tokens::mentions(it, "self"))
            .map_or(0, |last| last + 1);
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        let names: Vec<_> = (0..early).map(|index| local(&format!("argument_{index}"))).collect();
        let (values, late) = (call.args.iter().take(early), call.args.iter().skip(early));
        let (fields, [monitor, result]) = (self.fields(), ["monitor", "result"].map(local));
        let (name, generics, suffix) =
            (&call.method, &call.turbofish, await_suffix(self.emitter.monitor.method(callee)));
        Expr::Verbatim(quote!((match (#(#values,)* ) {
            (#(#names,)*) => {
                let #monitor = Self::__from_fields(#fields);
                let #result = #monitor.#name #generics(#(#names,)* #(#late),*) #suffix;
                #fields = Self::__into_fields(#monitor);
                #result
            }
        })))
    }
}
