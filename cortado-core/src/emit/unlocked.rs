//! What becomes of an `unlocked!`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Token};

use super::body::{Body, Mode};
use super::names::{local, located};
use crate::ir::Region;
use crate::lower::Point;
use crate::standard::macros::Unlocked;
use crate::tokens;

impl Body<'_> {
    pub fn unlocked(&self, unlocked: Unlocked, span: Span) -> Expr {
        let (Some([_, back]), mut body) = (unlocked.ids(), unlocked.body) else {
            return syn::parse_quote!(());
        };
        let ([this, value], plan) = (
            ["this", "value"].map(local),
            self.emitter.plan_of(Region::of_wait(self.emitter.program, back)),
        );
        let (step_in, borrows) = (self.step_in(), self.borrow_at(Point::Wait(back)));
        let resume = quote!(#step_in #borrows);
        Body { is_marked: false, ..self.in_mode(Mode::Unlocked) }.visit_expr_mut(&mut body);
        Jumps { resume: &resume, labels: Vec::new(), loops: 0 }.visit_expr_mut(&mut body);
        let step_out = located(quote!(#this.step_out(#plan);), span);
        Expr::Verbatim(quote_spanned!(span=> ({
            #step_out
            #[allow(clippy::diverging_sub_expression)]
            let #value = (#body);
            #[allow(unreachable_code)]
            { #resume #value }
        })))
    }

    /// Begins the region after an `unlocked!`, if the operation is within one. A helper may have
    /// returned from there.
    pub fn step_in(&self) -> TokenStream {
        let [this, plan] = ["this", "plan"].map(local);
        let begin = self.begin(&quote!(#plan));
        quote!(if let ::core::option::Option::Some(#plan) = #this.step_in() { #begin })
    }
}

/// Has each `break` and `continue` that leaves begin the next region first.
struct Jumps<'t> {
    resume: &'t TokenStream,
    /// Those of the loops and blocks within.
    labels: Vec<Ident>,
    loops: usize,
}

impl Jumps<'_> {
    fn leaves(&self, label: Option<&syn::Lifetime>) -> bool {
        label.map_or(self.loops == 0, |label| !self.labels.contains(&label.ident))
    }

    /// Rewrites each jump, and each loop whole, that can be parsed among the tokens.
    fn within_tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let parser = |input: ParseStream<'_>| {
            let mut output = TokenStream::new();
            while !input.is_empty() {
                let is_loop = input.peek(Token![loop])
                    || input.peek(Token![while])
                    || input.peek(Token![for])
                    || input.peek(syn::Lifetime) && input.peek2(Token![:]);
                if (is_loop || input.peek(Token![break]) || input.peek(Token![continue]))
                    && input.fork().call(Expr::parse_with_earlier_boundary_rule).is_ok()
                {
                    let mut expr = input.call(Expr::parse_with_earlier_boundary_rule)?;
                    self.visit_expr_mut(&mut expr);
                    expr.to_tokens(&mut output);
                } else {
                    output.extend([match input.parse()? {
                        TokenTree::Group(group) => {
                            tokens::regroup(&group, self.within_tokens(group.stream()))
                        }
                        other => other,
                    }]);
                }
            }
            Ok(output)
        };
        parser.parse2(tokens.clone()).unwrap_or(tokens)
    }
}

impl VisitMut for Jumps<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let (labels, loops, resume) = (self.labels.len(), self.loops, self.resume);
        match expr {
            Expr::Closure(_) | Expr::Async(_) => return,
            Expr::Loop(syn::ExprLoop { label, .. }) | Expr::While(syn::ExprWhile { label, .. }) => {
                self.labels.extend(label.iter().map(|it| it.name.ident.clone()));
                self.loops += 1;
            }
            Expr::ForLoop(each) => {
                self.visit_expr_mut(&mut each.expr);
                self.labels.extend(each.label.iter().map(|it| it.name.ident.clone()));
                self.loops += 1;
            }
            Expr::Block(block) => {
                self.labels.extend(block.label.iter().map(|it| it.name.ident.clone()))
            }
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
        self.labels.truncate(labels);
        self.loops = loops;
        let value = local("value");
        let jump = match expr {
            Expr::Break(syn::ExprBreak { break_token, label, expr: Some(result), .. })
                if self.leaves(label.as_ref()) =>
            {
                quote!(let #value = #result; #resume #break_token #label #value)
            }
            Expr::Break(syn::ExprBreak { label, .. })
            | Expr::Continue(syn::ExprContinue { label, .. })
                if self.leaves(label.as_ref()) =>
            {
                quote!(#resume #expr)
            }
            _ => return,
        };
        *expr = Expr::Verbatim(quote!({ #jump }));
    }

    /// The arms of a `select!`, say, are only tokens.
    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if ["break", "continue"].iter().any(|it| tokens::mentions(&call.tokens, it)) {
            call.tokens = self.within_tokens(call.tokens.clone());
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
