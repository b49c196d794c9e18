//! `spawn(async move { self.open() })` where `self` is an `Arc`. The new task or thread takes the handle,
//! and calls from outside.

use quote::{ToTokens, format_ident, quote_spanned};
use syn::Expr;

use crate::standard::macros::{self, Piece};
use crate::tokens::{self, generated_at, text};

pub fn hand_over_self(expr: &mut Expr) {
    // A method that is named so may spawn into a scope, whose closures are part of the region.
    let (name, arguments, is_function) = match expr {
        Expr::Call(call) => (text::of(&call.func), &mut call.args, true),
        Expr::MethodCall(call) => (text::name(&call.method), &mut call.args, false),
        _ => return,
    };
    if !name.rsplit("::").next().is_some_and(|it| it.starts_with("spawn")) {
        return;
    }
    for job in arguments {
        let moves = match job {
            Expr::Async(block) => block.capture.is_some(),
            Expr::Closure(closure) => closure.capture.is_some() && is_function,
            _ => false,
        };
        let source = job.to_token_stream();
        let this = tokens::idents(source.clone()).into_iter().find(|it| it == "self");
        if let Some(this) = this.filter(|_| moves && !names_field(&macros::pieces(source.clone())))
        {
            let handle = format_ident!("__handle", span = this.span());
            let moved = tokens::replace_idents(source, |it, _| {
                (it == "self").then(|| handle.to_token_stream())
            });
            let block = quote_spanned!(generated_at(job)=> ({ let #handle = #this; #moved }));
            *job = syn::parse2(block).unwrap_or_else(|_| job.clone());
        }
    }
}

fn names_field(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| match piece {
        Piece::Member { .. } => true,
        Piece::Group(_, inner) | Piece::Call { arguments: inner, .. } => names_field(inner),
        Piece::Token(_) => false,
    })
}
