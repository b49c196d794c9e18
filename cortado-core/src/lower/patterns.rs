//! Patterns: which values they accept, and the names they bind.

use syn::Pat;
use syn::visit::Visit;

use super::Lowering;
use super::operators::literal;
use super::value::Value;
use crate::ir::{Comparison, Expr, NodeId, Op, Type};
use crate::tokens::text;

impl Lowering<'_> {
    /// Goes on where `value` matches, with the pattern's names bound, and returns the place where
    /// it does not. Unless `may_fail`, only a test that is modelled makes such a place.
    pub fn pattern(&mut self, pattern: &Pat, value: Value, may_fail: bool) -> Option<NodeId> {
        let either_way = |this: &mut Self| if may_fail { this.graph.fork(None) } else { None };
        let names_variant = matches!(pattern, Pat::TupleStruct(it) if it.path.is_ident("Some"))
            || matches!(pattern, Pat::Ident(it) if it.ident == "None");
        let value = if names_variant { self.as_real_option(value) } else { value };
        match (pattern, value) {
            (Pat::Wild(_), _) => None,
            (Pat::Paren(inner), value) => self.pattern(&inner.pat, value, may_fail),
            (Pat::Reference(inner), Value::Standard) => {
                self.pattern(&inner.pat, Value::Standard, may_fail)
            }
            (Pat::Type(typed), value) => {
                let value = self.ascribe(value, &typed.ty, true);
                self.pattern(&typed.pat, value, may_fail)
            }
            (Pat::Guard(guarded), value) => self.guarded(guarded, value),
            (Pat::Ident(it), Value::Option { some, by_name: false, .. })
                if it.ident == "None" && self.trusts_variants() =>
            {
                self.graph.fork(Some(some.negated()))
            }
            (Pat::TupleStruct(it), Value::Option { some, payload, by_name: false })
                if it.path.is_ident("Some") && it.elems.len() == 1 && self.trusts_variants() =>
            {
                let failures =
                    [self.graph.fork(Some(some)), self.pattern(&it.elems[0], *payload, may_fail)];
                self.meet_aside(failures)
            }
            // A name may be a constant's. If it matches, it is equal to the value either way.
            (Pat::Ident(it), value) if it.by_ref.is_none() && it.subpat.is_none() => {
                let failure = either_way(self);
                let is_constant = may_fail && it.ident.to_string().starts_with(char::is_uppercase);
                self.bind(
                    &it.ident,
                    it.mutability.is_some(),
                    if is_constant { Value::Unknown } else { value },
                );
                failure
            }
            (Pat::Lit(it), Value::Scalar(expr, ty)) => {
                let expected = self.coerce(&literal(&it.lit), ty);
                let matches =
                    self.graph.assign(Type::Bool, Expr::compare(Comparison::Equal, expr, expected));
                self.graph.fork(Some(matches))
            }
            (_, value) => {
                let failure = either_way(self);
                self.bind_all(pattern, &Value::holding(&[value], Value::Unknown));
                failure
            }
        }
    }

    fn guarded(&mut self, guarded: &syn::PatGuard, value: Value) -> Option<NodeId> {
        let head = self.graph.push(Op::Choice);
        let mismatch = self.pattern(&guarded.pat, value, true);
        let first = self.graph.nodes.len();
        let mut refused = self.condition(&guarded.guard);
        // A guard that fails is tried again for each other alternative that matches.
        let is_idle = self.borrows.needed_since(first).next().is_none()
            && !super::names::assigns(&guarded.guard);
        if !is_idle && text::of(&guarded.pat).contains('|') {
            let accepted = std::mem::replace(&mut self.graph.at, refused);
            refused = self.graph.fork(None);
            self.graph.goto(head);
            self.graph.at = accepted;
        }
        self.meet_aside([mismatch, refused])
    }

    pub fn trusts_variants(&mut self) -> bool {
        let names = &self.frame().names;
        let trusted = !names.is_shadowed("Some") && !names.is_shadowed("None");
        self.beliefs.option_variants |= trusted;
        trusted
    }

    /// Notes that the patterns may move parts out of `value`, which are then dropped.
    pub fn may_drop_parts<'p>(
        &mut self,
        value: &Value,
        patterns: impl IntoIterator<Item = &'p Pat>,
    ) {
        let is_local = |it: &syn::Ident| !it.to_string().starts_with(char::is_uppercase);
        if patterns.into_iter().flat_map(bindings).any(is_local) {
            self.may_drop(value);
        }
    }

    pub fn bind_unknown(&mut self, pattern: &Pat) {
        self.bind_all(pattern, &Value::Unknown);
    }

    fn bind_all(&mut self, pattern: &Pat, value: &Value) {
        bindings(pattern).into_iter().for_each(|name| self.bind(name, false, value.clone()));
    }
}

fn bindings(pattern: &Pat) -> Vec<&syn::Ident> {
    struct Bindings<'p>(Vec<&'p syn::Ident>);
    impl<'p> Visit<'p> for Bindings<'p> {
        fn visit_pat_ident(&mut self, binding: &'p syn::PatIdent) {
            self.0.push(&binding.ident);
            binding.subpat.iter().for_each(|(_, inner)| self.visit_pat(inner));
        }

        fn visit_expr(&mut self, _: &syn::Expr) {}
    }
    let mut bindings = Bindings(Vec::new());
    bindings.visit_pat(pattern);
    bindings.0
}
