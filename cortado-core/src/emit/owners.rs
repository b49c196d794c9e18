//! Methods that take the monitor by value. They take it apart, and use the plain fields.

use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Expr, Stmt};

use super::body::{Body, Mode};
use super::local;

impl Body<'_> {
    /// The body of a by-value method, which needs the plain fields from the statement `first` on.
    pub fn dismantling(mut self, mut block: syn::Block, first: usize) -> syn::Block {
        let mut later = syn::Block { stmts: block.stmts.split_off(first), ..block };
        self.in_mode(Mode::Absent).visit_block_mut(&mut block);
        self.visit_block_mut(&mut later);
        let signature = &self.method.item.sig;
        let (fields, receiver) = (local("fields"), signature.receiver().map(|it| it.self_token));
        // Like `self`, the fields are dropped after the other parameters.
        let parameters = signature.inputs.iter().filter_map(|input| match input {
            syn::FnArg::Typed(input) => match &*input.pat {
                syn::Pat::Ident(it @ syn::PatIdent { by_ref: None, ident, .. }) => {
                    let attrs = &input.attrs;
                    Some(quote!(#(#attrs)* let #it = #ident;))
                }
                _ => None,
            },
            syn::FnArg::Receiver(_) => None,
        });
        // Writes to fields no longer need the receiver's `mut`, but the statements before them may.
        let keep_mut = signature
            .receiver()
            .and_then(|it| it.mutability)
            .map(|_| quote!(let _ = &mut #receiver;));
        let (before, after, quiet) = (&block.stmts, &later.stmts, super::quiet());
        let statements = quote! {
            #quiet
            let mut #fields;
            #(#quiet #parameters)*
            #keep_mut
            #(#before)*
            #fields = unsafe { Self::__into_fields(#receiver) };
            #(#after)*
        };
        syn::Block { stmts: vec![Stmt::Expr(Expr::Verbatim(statements), None)], ..block }
    }
}

/// `self.operation(..)`, for which the monitor is put together again.
pub fn call_as_owner(call: &syn::ExprMethodCall) -> Expr {
    let result = local("result");
    let (fields, monitor) = (local("fields"), local("monitor"));
    let names: Vec<_> =
        (0..call.args.len()).map(|index| local(&format!("argument_{index}"))).collect();
    let (values, name, generics) = (call.args.iter(), &call.method, &call.turbofish);
    Expr::Verbatim(quote!((match (#(#values,)*) {
        (#(#names,)*) => {
            let #monitor = unsafe { Self::__from_fields(#fields) };
            let #result = #monitor.#name #generics(#(#names),*);
            #fields = unsafe { Self::__into_fields(#monitor) };
            #result
        }
    })))
}
