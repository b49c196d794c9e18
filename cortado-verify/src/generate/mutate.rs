//! Small changes to a monitor that keep it valid Rust. Near misses are where a proof goes wrong.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Expr, ImplItemFn, Lit, Member, Stmt, parse_quote};

use crate::monitor::{Monitor, wait_arguments};
use crate::random::Random;

pub fn mutate(monitor: &mut Monitor, random: &mut Random) {
    let fields =
        monitor.item.fields.iter().filter_map(|field| {
            Some((field.ident.clone()?, field.ty.to_token_stream().to_string()))
        });
    let mut mutator = Mutator {
        random,
        fields: fields.collect(),
        locals: BTreeSet::new(),
        sites: 0,
        chosen: None,
    };
    mutator.visit_item_impl_mut(&mut monitor.block);
    mutator.chosen = Some(mutator.random.below(mutator.sites.max(1)));
    mutator.sites = 0;
    mutator.visit_item_impl_mut(&mut monitor.block);
}

/// A first pass counts the places that could change, and a second changes the chosen one.
struct Mutator<'r> {
    random: &'r mut Random,
    /// Each with the text of its type.
    fields: Vec<(syn::Ident, String)>,
    /// The names that the current method binds.
    locals: BTreeSet<String>,
    sites: usize,
    chosen: Option<usize>,
}

impl Mutator<'_> {
    fn strikes(&mut self) -> bool {
        self.sites += 1;
        self.chosen == Some(self.sites - 1)
    }

    fn locals_in(&self, tokens: TokenStream) -> BTreeSet<String> {
        let names = tokens.into_iter().flat_map(|token| match token {
            TokenTree::Group(group) => self.locals_in(group.stream()),
            other => BTreeSet::from_iter(self.locals.get(&other.to_string()).cloned()),
        });
        names.collect()
    }

    fn other_operator(&mut self, op: BinOp) -> Option<BinOp> {
        let choices: Vec<BinOp> = match op {
            BinOp::Lt(_) | BinOp::Gt(_) => {
                vec![parse_quote!(<=), parse_quote!(>=), parse_quote!(!=)]
            }
            BinOp::Le(_) | BinOp::Ge(_) => vec![parse_quote!(<), parse_quote!(>), parse_quote!(==)],
            BinOp::Eq(_) | BinOp::Ne(_) => {
                vec![parse_quote!(>), parse_quote!(<=), parse_quote!(>=)]
            }
            BinOp::Add(_) => vec![parse_quote!(-)],
            BinOp::Sub(_) => vec![parse_quote!(+)],
            BinOp::AddAssign(_) => vec![parse_quote!(-=)],
            BinOp::SubAssign(_) => vec![parse_quote!(+=)],
            BinOp::And(_) => vec![parse_quote!(||)],
            BinOp::Or(_) => vec![parse_quote!(&&)],
            _ => return None,
        };
        self.strikes().then(|| self.random.pick(&choices))
    }

    /// Another field of the same type.
    fn other_field(&mut self, name: &syn::Ident) -> Option<syn::Ident> {
        let ty = &self.fields.iter().find(|it| it.0 == *name)?.1;
        let others = self.fields.iter().filter(|it| it.1 == *ty && it.0 != *name);
        let others: Vec<syn::Ident> = others.map(|it| it.0.clone()).collect();
        (!others.is_empty() && self.strikes()).then(|| self.random.pick(&others))
    }
}

/// Whether the statement can be left out or moved: it is not the block's value or its end.
fn is_step(statement: &Stmt) -> bool {
    match statement {
        Stmt::Expr(expr, semicolon) => semicolon.is_some() && !matches!(expr, Expr::Return(_)),
        Stmt::Macro(call) => call.semi_token.is_some(),
        Stmt::Local(_) | Stmt::Item(_) => false,
    }
}

impl VisitMut for Mutator<'_> {
    fn visit_impl_item_fn_mut(&mut self, method: &mut ImplItemFn) {
        struct Names(BTreeSet<String>);
        impl Visit<'_> for Names {
            fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
                self.0.insert(pattern.ident.to_string());
            }
        }
        let mut names = Names(BTreeSet::new());
        names.visit_impl_item_fn(method);
        self.locals = names.0;
        self.visit_block_mut(&mut method.block);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        visit_mut::visit_block_mut(self, block);
        let statements = &mut block.stmts;
        for index in 0..statements.len() {
            let statement = &statements[index];
            let locals = self.locals_in(statement.to_token_stream());
            let can_swap = statements.get(index + 1).is_some_and(|next| {
                (is_step(next) || matches!(next, Stmt::Local(_)))
                    && self.locals_in(next.to_token_stream()).is_disjoint(&locals)
            });
            // Order is what a protocol is most likely to get wrong, so a swap counts twice.
            if can_swap && (self.strikes() || self.strikes()) {
                return statements.swap(index, index + 1);
            }
            if !is_step(statement) {
                continue;
            }
            if self.strikes() {
                statements.remove(index);
                return;
            }
            if locals.is_empty() && self.strikes() {
                return statements.insert(index, statement.clone());
            }
            if self.strikes() {
                let added = self.random.pick(&[
                    parse_quote!(waituntil!(true);),
                    parse_quote!(std::hint::black_box(0u8);),
                    parse_quote!(debug_assert!(true);),
                ]);
                let waits = statements
                    .iter()
                    .any(|it| matches!(it, Stmt::Macro(it) if wait_arguments(&it.mac).is_some()));
                let added = if waits { added } else { parse_quote!(std::hint::black_box(0u8);) };
                return statements.insert(index + 1, added);
            }
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Some(mut arguments) = wait_arguments(call) {
            self.visit_expr_mut(&mut arguments[0]);
            call.tokens = arguments.into_token_stream();
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        match expr {
            Expr::Binary(binary) if matches!(binary.op, BinOp::Rem(_)) && self.strikes() => {
                *expr = (*binary.left).clone();
            }
            Expr::Binary(binary) => binary.op = self.other_operator(binary.op).unwrap_or(binary.op),
            Expr::Field(syn::ExprField { member: Member::Named(name), .. }) => {
                *name = self.other_field(name).unwrap_or(name.clone());
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Bool(flag), .. }) => flag.value ^= self.strikes(),
            Expr::Lit(syn::ExprLit { lit: Lit::Int(int), .. }) if self.strikes() => {
                let others = if int.base10_digits() == "1" { ["0", "2"] } else { ["1", "1"] };
                let text = format!("{}{}", self.random.pick(&others), int.suffix());
                *int = syn::LitInt::new(&text, int.span());
            }
            _ => {}
        }
    }
}
