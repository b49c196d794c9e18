//! Has the locals that hold `self` outlast the operation, so that their `Drop` can call another.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, Stmt};

use super::body::Body;
use crate::access::permits;

impl Body<'_> {
    /// Turns their `let`s into assignments, and returns the declarations, for before the entry.
    pub fn declare_permits(&self, block: &mut syn::Block) -> TokenStream {
        let (names, mut declarations) =
            (permits::outlasting(self.emitter.monitor, self.method), TokenStream::new());
        for statement in &mut block.stmts {
            if let Stmt::Local(local) = statement
                && let Some((name, value)) = permits::binding(local)
                && names.contains(name)
            {
                let pattern = &local.pat;
                declarations.extend(quote!(#[allow(clippy::needless_late_init)] let #pattern;));
                *statement = Stmt::Expr(Expr::Verbatim(quote!(#name = #value;)), None);
            }
        }
        declarations
    }
}
