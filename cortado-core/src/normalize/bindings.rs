//! A guard that binds becomes one that only tests, and a second match in the region that follows.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprIf, Stmt, parse_quote};

use crate::standard::macros::{Macro, Wait};
use crate::standard::methods;
use crate::standard::types::Shape;
use crate::syntax::Monitor;
use crate::tokens::generated_at;

/// A wait whose guard is a `let` chain.
pub struct Binding {
    /// With a guard that binds nothing.
    wait: syn::Macro,
    /// That guard, and the chain as it was written.
    pub guards: [Expr; 2],
    is_timed: bool,
    /// The chain, without `mut` on its names.
    links: Vec<Expr>,
    names: Vec<syn::PatIdent>,
}

impl Binding {
    pub fn of(monitor: &Monitor, call: &syn::Macro) -> Option<Self> {
        let Macro::Wait(Ok(wait)) = Macro::of(call) else { return None };
        let (mut links, mut names): (Vec<Expr>, _) =
            (wait.chain()?.into_iter().cloned().collect(), Names(Vec::new()));
        for link in &mut links {
            if let Expr::Let(test) = link {
                names.visit_pat_mut(&mut test.pat);
            }
        }
        let mut tested = links.clone();
        tested.iter_mut().for_each(|link| Shared(monitor).visit_expr_mut(link));
        let test = nested(&tested, quote!(true), &quote!({ false }));
        let test: Expr =
            parse_quote!(({ #[allow(unused_variables, irrefutable_let_patterns)] #test }));
        let (is_timed, written) = (wait.limit.is_some(), wait.guard.clone());
        let tokens = Wait { guard: test.clone(), ..wait }.into_token_stream();
        Some(Self {
            wait: syn::Macro { tokens, ..call.clone() },
            guards: [test, written],
            is_timed,
            links,
            names: names.0,
        })
    }

    /// The pattern that declares the names, and the value for it.
    fn tuples(&self) -> (TokenStream, TokenStream) {
        let names = || self.names.iter().map(|it| &it.ident);
        let (mutability, declared, values) =
            (self.names.iter().map(|it| it.mutability), names(), names());
        (quote!((#(#mutability #declared,)*)), quote!((#(#values,)*)))
    }

    /// For a wait without a limit. The second match fails only if the guard reads outside state.
    pub fn as_statement(&self) -> Option<Stmt> {
        let (wait, (pattern, values)) = (&self.wait, self.tuples());
        let second = nested(&self.links, quote!(break #values;), &quote!({}));
        let statement = quote_spanned! {generated_at(&wait.path)=>
            #[allow(unused_variables, irrefutable_let_patterns, clippy::all, clippy::pedantic)]
            let #pattern = loop { #wait; #second };
        };
        syn::parse2(statement).ok().filter(|_| !self.is_timed)
    }

    /// For a wait with a limit, which is the condition of `branch`.
    pub fn as_condition(&self, branch: &mut ExprIf) -> bool {
        let (wait, (pattern, values), none) =
            (&self.wait, self.tuples(), quote!({ ::core::option::Option::None }));
        let second = nested(&self.links, quote!(::core::option::Option::Some(#values)), &none);
        let used = self.names.iter().map(|it| &it.ident);
        if self.is_timed {
            *branch.cond = parse_quote!(let ::core::option::Option::Some(#pattern) = (if #wait { #[allow(irrefutable_let_patterns)] #second } else #none));
            // A name that only the guard needs is not unused.
            branch.then_branch.stmts.insert(
                0,
                parse_quote!(#[allow(clippy::all, clippy::pedantic)] let _ = (#(&#used,)*);),
            );
        }
        self.is_timed
    }
}

/// One `if` for each link, since only edition 2024 has chains.
fn nested(links: &[Expr], success: TokenStream, otherwise: &TokenStream) -> TokenStream {
    links.iter().rfold(success, |inner, link| match link {
        Expr::Let(syn::ExprLet { let_token, pat, expr, .. }) => {
            let expr = quote_spanned!(generated_at(expr)=> (#expr));
            quote!(if #let_token #pat = #expr { #inner } else #otherwise)
        }
        _ => {
            let link = quote_spanned!(generated_at(link)=> (#link));
            quote!(if #link { #inner } else #otherwise)
        }
    })
}

/// Has a test borrow through `&` what the names will borrow through `&mut`. rustc then refuses a
/// guard that writes through one of them.
struct Shared<'m>(&'m Monitor);

impl VisitMut for Shared<'_> {
    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        let mut scrutinees = vec![&mut *test.expr];
        while let Some(scrutinee) = scrutinees.pop() {
            match scrutinee {
                Expr::Tuple(tuple) => scrutinees.extend(&mut tuple.elems),
                Expr::Reference(borrow) if self.0.place(&borrow.expr).is_some() => {
                    borrow.mutability = None
                }
                _ => {}
            }
        }
        visit_mut::visit_expr_let_mut(self, test);
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut syn::ExprMethodCall) {
        if self.0.place(&call.receiver).is_some_and(|it| self.0.shape_of(&it) != Shape::Opaque)
            && let Some(twin) = methods::shared_twin(&call.method.to_string())
        {
            call.method = syn::Ident::new(twin, call.method.span());
        }
        visit_mut::visit_expr_method_call_mut(self, call);
    }

    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        binding.mutability.take_if(|_| binding.by_ref.is_some());
        visit_mut::visit_pat_ident_mut(self, binding);
    }
}

struct Names(Vec<syn::PatIdent>);

impl VisitMut for Names {
    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        if !binding.ident.to_string().starts_with(char::is_uppercase) {
            let mutability = binding.mutability.take_if(|_| binding.by_ref.is_none());
            self.0.retain(|it| it.ident != binding.ident);
            self.0.push(syn::PatIdent { mutability, ..binding.clone() });
        }
        visit_mut::visit_pat_ident_mut(self, binding);
    }

    fn visit_expr_mut(&mut self, _: &mut Expr) {}
}
