//! One pass over a method, to find which of its names cannot be taken at face value.

use std::collections::BTreeSet;

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Ident, Item};

use crate::access::unparenthesized;
use crate::normalize::patterns::{self, Binding};
use crate::standard::macros::Macro;
use crate::standard::methods;
use crate::syntax::Method;
use crate::tokens::{self, text};

#[derive(Default)]
pub struct Names {
    generics: BTreeSet<String>,
    /// Declared or imported in the body.
    items: BTreeSet<String>,
    /// Whether a glob or a macro could have declared any name at all.
    blind: bool,
    /// Locals that may be changed other than by a plain assignment.
    pub escaping: BTreeSet<String>,
    /// Every binding in the method.
    pub bound: Vec<Ident>,
}

impl Names {
    pub fn of(method: &Method) -> Self {
        let mut names = Self::default();
        let generics = &method.item.sig.generics;
        names.generics.extend(generics.type_params().map(|it| text::name(&it.ident)));
        names.generics.extend(generics.const_params().map(|it| text::name(&it.ident)));
        method.item.sig.inputs.iter().for_each(|input| names.visit_fn_arg(input));
        names.visit_block(&method.item.block);
        names
    }

    pub fn is_generic(&self, name: &str) -> bool {
        self.generics.contains(name)
    }

    pub fn is_shadowed(&self, name: &str) -> bool {
        self.blind || self.items.contains(name) || self.is_generic(name)
    }

    /// Whether the path means in the body what it would mean in the `impl` block.
    pub fn is_outer(&self, path: &syn::Path) -> bool {
        path.segments.first().is_some_and(|root| !self.is_shadowed(&text::name(&root.ident)))
    }

    /// Whether the same text could mean something else in another method, or in another call.
    pub fn are_private(&self) -> bool {
        self.blind || !(self.generics.is_empty() && self.items.is_empty())
    }

    fn escape(&mut self, tokens: &impl ToTokens) {
        self.escaping.extend(tokens::idents(tokens.to_token_stream()).iter().map(text::name));
    }

    fn escape_if_bound<'p>(
        &mut self,
        scrutinee: &syn::Expr,
        patterns: impl IntoIterator<Item = &'p syn::Pat>,
    ) {
        if patterns::strongest(patterns) > Some(Binding::Ref) {
            self.escape_if_local(scrutinee);
        }
    }

    fn escape_if_local(&mut self, expr: &syn::Expr) {
        if let syn::Expr::Path(path) = unparenthesized(expr) {
            self.escape(path);
        }
    }
}

impl Visit<'_> for Names {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.bound.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Closure(_) | syn::Expr::Async(_) => self.escape(expr),
            syn::Expr::Reference(borrow) if borrow.mutability.is_some() => {
                self.escape_if_local(&borrow.expr)
            }
            syn::Expr::RawAddr(borrow) => self.escape_if_local(&borrow.expr),
            syn::Expr::Match(it) => {
                self.escape_if_bound(&it.expr, it.arms.iter().map(|arm| &arm.pat))
            }
            syn::Expr::Let(it) => self.escape_if_bound(&it.expr, [&*it.pat]),
            syn::Expr::MethodCall(call)
                if methods::integer_operator(&call.method.to_string()).is_none() =>
            {
                self.escape_if_local(&call.receiver);
            }
            syn::Expr::Assign(assign) => match unparenthesized(&assign.left) {
                syn::Expr::Path(_)
                | syn::Expr::Field(_)
                | syn::Expr::Index(_)
                | syn::Expr::Unary(_) => {}
                destructured => self.escape(destructured),
            },
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.escape_if_bound(&init.expr, [&local.pat]));
        visit::visit_local(self, local);
    }

    fn visit_stmt_macro(&mut self, call: &syn::StmtMacro) {
        self.blind |= !crate::standard::macros::is_write(&call.mac);
        self.visit_macro(&call.mac);
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        self.blind |= matches!(pattern, syn::Pat::Macro(_) | syn::Pat::Verbatim(_));
        visit::visit_pat(self, pattern);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => {
                // A guard runs any number of times, so a local that it assigns is not modelled.
                if assigns(&wait.guard) {
                    self.escape(&wait.guard);
                }
                self.visit_expr(&wait.guard);
                wait.options().for_each(|it| self.visit_expr(it));
            }
            Macro::Unlocked(Ok(unlocked)) => self.visit_expr(&unlocked.body),
            Macro::Known(known, arguments) => {
                if !known.is_modelled() {
                    self.escape(&call.tokens);
                }
                arguments.iter().for_each(|argument| self.visit_expr(&argument.value));
            }
            _ => self.escape(&call.tokens),
        }
    }

    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Macro(it) => {
                self.escape(&it.mac.tokens);
                self.items.extend(it.ident.iter().map(|name| format!("{name}!")));
                self.blind |= it.ident.is_none();
            }
            Item::Const(syn::ItemConst { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, .. })
            | Item::Static(syn::ItemStatic { ident, .. })
            | Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Type(syn::ItemType { ident, .. }) => _ = self.items.insert(text::name(ident)),
            Item::Use(import) if !text::of(import).contains('*') => {
                self.items.extend(tokens::idents(import.to_token_stream()).iter().map(text::name));
            }
            _ => self.blind = true,
        }
    }
}

/// Whether `expr` contains an assignment.
pub fn assigns(expr: &syn::Expr) -> bool {
    let mut assigned = Assigned(false);
    assigned.visit_expr(expr);
    assigned.0
}

struct Assigned(bool);

impl Visit<'_> for Assigned {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        self.0 |= matches!(expr, syn::Expr::Assign(_))
            || matches!(expr, syn::Expr::Binary(it) if crate::access::is_compound(it.op));
        visit::visit_expr(self, expr);
    }
}
