//! `*self = value`, and `mem::take` and `mem::replace` of `self`, field by field.

use quote::quote_spanned;
use syn::{Expr, UnOp};

use crate::access::{is_self, unparenthesized};
use crate::syntax::Monitor;
use crate::tokens::{generated_at, text};

pub fn replacement(monitor: &Monitor, expr: &Expr) -> Option<Expr> {
    let span = generated_at(expr);
    let names = || {
        monitor.fields.iter().map(move |field| {
            let mut name = field.ident.clone();
            name.set_span(span);
            name
        })
    };
    let (fields, sources, members) = (names(), names(), names());
    let (value, effect) = match expr {
        Expr::Assign(assign) => {
            let Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: this, .. }) =
                unparenthesized(&assign.left)
            else {
                return None;
            };
            let this = Some(this).filter(|it| is_self(it))?;
            (
                quote::ToTokens::to_token_stream(&assign.right),
                quote_spanned!(span=> #(#this.#fields = __new.#sources;)*),
            )
        }
        Expr::Call(call) => {
            let (this, function) =
                (call.args.first().filter(|it| is_self(it))?, text::of(&call.func));
            let value = match (function.rsplit_once("mem::")?.1, call.args.get(1)) {
                ("take", None) => quote_spanned!(span=> ::core::default::Default::default()),
                ("replace", Some(value)) => quote::ToTokens::to_token_stream(value),
                _ => return None,
            };
            let (function, _) = function.rsplit_once("::")?;
            let module: syn::Path = syn::parse_str(function).ok()?;
            let old = quote_spanned!(span=> Self { #(#members: #module::replace(&mut #this.#fields, __new.#sources)),* });
            (value, old)
        }
        _ => return None,
    };
    syn::parse2(quote_spanned!(span=> ({ let __new = Self::__into_fields(#value); #effect }))).ok()
}
