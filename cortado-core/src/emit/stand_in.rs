//! After an error: the plain struct and its methods, so that one mistake gives one message, callers
//! still compile, and an editor still knows the types in each body.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, ImplItem, Item, ItemImpl, ItemStruct, Stmt, parse_quote};

use super::signatures::shared_signature;
use crate::standard::macros::{Macro, Wait};
use crate::standard::types;
use crate::syntax::blocking::{self, Twins};
use crate::syntax::{Errors, attributes};

pub fn stand_in(
    krate: &syn::Path,
    error: Option<syn::Error>,
    item: Option<Item>,
    items: Vec<Item>,
) -> TokenStream {
    let (error, item) =
        (error.map(crate::tokens::report), item.map(|item| plain_item(krate, item)));
    let blocks = Vec::from_iter(
        items.into_iter().filter_map(|it| if let Item::Impl(it) = it { Some(it) } else { None }),
    );
    let twins = Twins::of(&blocks);
    let blocks = blocks.into_iter().map(|mut block| {
        blocking::add_twins(&mut block, &twins, &mut Errors::default());
        plain_block(block)
    });
    quote!(#error #item #(#blocks)*)
}

/// A second block for one monitor, whose fields it cannot see.
pub fn stray_block(block: ItemImpl) -> TokenStream {
    let message = "a monitor has one `impl` block; to have several, put the struct and all of \
                   them in an inline module, and mark that: `#[implicit_monitor] mod name { .. }`";
    let error = crate::tokens::report(syn::Error::new_spanned(&block.self_ty, message));
    let block = plain_block(emptied(block));
    quote!(#error #block)
}

fn plain_item(krate: &syn::Path, item: Item) -> TokenStream {
    let Item::Struct(mut item) = item else { return quote!(#item) };
    item.attrs.retain(|it| attributes::is_forwarded(it) || it.path().is_ident("derive"));
    item.fields.iter_mut().for_each(|field| field.attrs.clear());
    let monitor = empty_protocol(krate, &item, &[]);
    quote!(#[allow(dead_code)] #item #monitor)
}

/// The signatures of the methods that `#[blocking]` adds to `block`.
pub fn twins_alone(mut block: ItemImpl) -> TokenStream {
    let name =
        |it: &ImplItem| if let ImplItem::Fn(it) = it { Some(it.sig.ident.clone()) } else { None };
    let (own, twins) =
        (Vec::from_iter(block.items.iter().map(name)), Twins::of(std::slice::from_ref(&block)));
    blocking::add_twins(&mut block, &twins, &mut Errors::default());
    block.items.retain(|it| !own.contains(&name(it)));
    if block.items.is_empty() { TokenStream::new() } else { plain_block(emptied(block)) }
}

fn emptied(mut block: ItemImpl) -> ItemImpl {
    for member in &mut block.items {
        if let ImplItem::Fn(function) = member {
            function.block.stmts.clear();
        }
    }
    block
}

/// An `impl` of `Monitor` that is only fit to be type-checked.
pub fn empty_protocol(krate: &syn::Path, item: &ItemStruct, docs: &[Attribute]) -> TokenStream {
    let (name, (generics, arguments, where_clause)) = (&item.ident, item.generics.split_for_impl());
    quote! {
        impl #generics #krate::Monitor for #name #arguments #where_clause {
            #(#docs)*
            const PROTOCOL: #krate::Protocol = #krate::__private::protocol(0, &[], &[], "", "");
            fn is_poisoned(&self) -> ::core::primitive::bool { false }
        }
    }
}

fn plain_block(mut block: ItemImpl) -> TokenStream {
    block.attrs = vec![parse_quote!(#[allow(unused, unconditional_recursion)])];
    let is_of_trait = block.trait_.is_some();
    for member in &mut block.items {
        if let ImplItem::Fn(function) = member {
            function.attrs.retain(attributes::is_forwarded);
            if !is_of_trait {
                function.sig = shared_signature(&function.sig);
            }
            // These have had their own errors.
            if types::mutable_self_result(&function.sig).is_some() {
                function.sig.output = parse_quote!(-> &Self);
            }
            // Names that a guard binds would be missing.
            if crate::tokens::text::of(&function.block).contains("waituntil!(let ")
                || crate::tokens::text::of(&function.block).contains("&& let ")
            {
                function.block.stmts.clear();
            }
            Waits.visit_block_mut(&mut function.block);
            // Code after this is type-checked but not borrow-checked, so it may write through `&self`.
            function.block.stmts.insert(0, parse_quote!(loop {};));
        }
    }
    quote! {
        #block
        const _: () = { let (waituntil, unlocked) = ((), ()); };
    }
}

/// Replaces each `waituntil!` by an expression of the same type.
struct Waits;

fn replacement(call: &syn::Macro) -> Option<Expr> {
    Some(match Macro::of(call) {
        Macro::Wait(Ok(wait)) if wait.chain().is_some() => parse_quote!(loop {}),
        Macro::Wait(Ok(Wait { guard, limit: None, .. })) => parse_quote!({ let _ = #guard; }),
        Macro::Wait(Ok(Wait { guard, limit: Some((_, limit)), .. })) => {
            parse_quote!(({ let _ = (#guard, #limit); true }))
        }
        Macro::Unlocked(Ok(unlocked)) => {
            let body = unlocked.body;
            parse_quote!((#body))
        }
        Macro::Wait(Err(_)) | Macro::Unlocked(Err(_)) => parse_quote!(loop {}),
        _ if ["waituntil", "unlocked"]
            .iter()
            .any(|it| crate::tokens::mentions(&call.tokens, it)) =>
        {
            parse_quote!(loop {})
        }
        _ => return None,
    })
}

impl VisitMut for Waits {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(call) = expr
            && let Some(replacement) = replacement(&call.mac)
        {
            *expr = replacement;
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(call) = statement
            && let Some(replacement) = replacement(&call.mac)
        {
            *statement = Stmt::Expr(replacement, call.semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }
}

/// What `waituntil!` or `unlocked!` expands to if no monitor has consumed it.
pub fn stray(name: &str) -> TokenStream {
    let message = format!(
        "`{name}!` can only be written directly in an operation of an `#[implicit_monitor]` \
         `impl` block; move it there"
    );
    crate::tokens::report(syn::Error::new(proc_macro2::Span::call_site(), message))
}
