//! How a pattern binds the place that it is matched against.

use syn::Pat;
use syn::visit::Visit;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    Ref,
    /// As some macro says.
    Unknown,
    RefMut,
}

/// The strongest borrow that any of the patterns makes.
pub fn strongest<'p>(patterns: impl IntoIterator<Item = &'p Pat>) -> Option<Binding> {
    let mut bindings = Bindings(None);
    patterns.into_iter().for_each(|pattern| bindings.visit_pat(pattern));
    bindings.0
}

struct Bindings(Option<Binding>);

impl Visit<'_> for Bindings {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        let own = if binding.mutability.is_some() { Binding::RefMut } else { Binding::Ref };
        self.0 = self.0.max(binding.by_ref.map(|_| own));
        binding.subpat.iter().for_each(|(_, inner)| self.visit_pat(inner));
    }

    fn visit_macro(&mut self, _: &syn::Macro) {
        self.0 = self.0.max(Some(Binding::Unknown));
    }

    fn visit_expr(&mut self, _: &syn::Expr) {}
}
