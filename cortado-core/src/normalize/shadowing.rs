//! A body's own `macro_rules!` that is named like `vec!` or `assert!`. It gets another name, under
//! which it is an unknown macro like any other.

use quote::format_ident;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Ident, Item};

use crate::standard::macros;
use crate::tokens;

pub fn rename_local_macros(block: &Block) -> Block {
    let mut block = block.clone();
    Rename { in_scope: Vec::new() }.visit_block_mut(&mut block);
    block
}

struct Rename {
    in_scope: Vec<Ident>,
}

impl Rename {
    fn renamed(&self, name: &Ident) -> Option<Ident> {
        self.in_scope.contains(name).then(|| format_ident!("local_{name}", span = name.span()))
    }
}

impl VisitMut for Rename {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let outer = self.in_scope.len();
        visit_mut::visit_block_mut(self, block);
        self.in_scope.truncate(outer);
    }

    fn visit_item_mut(&mut self, item: &mut Item) {
        if let Item::Macro(syn::ItemMacro { ident: Some(name), .. }) = item
            && macros::is_reserved(&name.to_string())
        {
            self.in_scope.push(name.clone());
            *name = self.renamed(name).unwrap_or_else(|| name.clone());
        }
        visit_mut::visit_item_mut(self, item);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Some(name) = call.path.get_ident().and_then(|name| self.renamed(name)) {
            call.path = name.into();
        }
        call.tokens = tokens::replace_idents(call.tokens.clone(), |name, after| {
            let is_called = after.first().is_some_and(|it| tokens::is_punct(it, '!'));
            self.renamed(name).filter(|_| is_called).map(|name| quote::quote!(#name))
        });
    }
}
