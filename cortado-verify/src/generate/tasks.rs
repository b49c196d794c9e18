//! Makes operations `async`, and gives their waits something to do when they are cancelled.

use proc_macro2::TokenTree;
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Expr, ImplItem, Stmt};

use crate::monitor::{Monitor, wait_arguments};
use crate::random::Random;

pub fn make_async(monitor: &mut Monitor, random: &mut Random) {
    let fields = Vec::from_iter(
        monitor.item.fields.iter().flat_map(|it| it.ident.as_ref().map(ToString::to_string)),
    );
    let names_only_fields = |expr: &&Expr| {
        expr.to_token_stream().into_iter().all(|token| match token {
            TokenTree::Ident(name) => {
                ["self", "true", "false"].iter().any(|it| name == it)
                    || fields.contains(&name.to_string())
            }
            other => !matches!(other, TokenTree::Group(_)),
        })
    };
    let statements =
        monitor.methods().filter(|it| it.sig.receiver().is_some()).flat_map(|it| &it.block.stmts);
    let writes = statements.filter_map(|it| {
        if let Stmt::Expr(it @ (Expr::Assign(_) | Expr::Binary(_)), Some(_)) = it {
            Some(it)
        } else {
            None
        }
    });
    let writes = Vec::from_iter(
        writes
            .filter(names_only_fields)
            .filter(|it| it.to_token_stream().to_string().starts_with("self"))
            .cloned(),
    );

    // A plain method cannot call an `async` one, nor that one a plain one that waits.
    let calls = Vec::from_iter(monitor.methods().map(|it| format!("self . {} (", it.sig.ident)));
    let all = monitor.block.to_token_stream().to_string();
    for (item, call) in monitor
        .block
        .items
        .iter_mut()
        .filter_map(|it| if let ImplItem::Fn(it) = it { Some(it) } else { None })
        .zip(&calls)
    {
        let body = item.block.to_token_stream().to_string();
        let stands_alone = !all.contains(call) && !calls.iter().any(|it| body.contains(it));
        if item.sig.receiver().is_some() && stands_alone && !random.one_in(4) {
            item.sig.asyncness = Some(Default::default());
            Cancellations { writes: &writes, random }.visit_block_mut(&mut item.block);
        }
    }
}

struct Cancellations<'a> {
    writes: &'a [Expr],
    random: &'a mut Random,
}

impl VisitMut for Cancellations<'_> {
    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Some(arguments) =
            wait_arguments(call).filter(|_| !self.writes.is_empty() && self.random.one_in(2))
        {
            let (arguments, write) = (arguments.iter(), self.random.pick(self.writes));
            call.tokens = quote!(#(#arguments,)* on_cancel = #write);
        }
    }
}
