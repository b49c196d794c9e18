//! Where the monitor's struct literal is written.

use syn::visit::{self, Visit};
use syn::{Expr, ExprStruct, Item};

use super::Monitor;
use crate::standard::macros::{Known, Macro};

/// Where an expression stands.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    /// Whether it may be evaluated at compile time.
    pub is_const: bool,
    /// Whether it is in an item within a body, where `Self` is not the monitor.
    pub is_nested: bool,
}

impl Setting {
    pub fn within(item: &Item) -> Self {
        Self { is_const: matches!(item, Item::Const(_) | Item::Static(_)), is_nested: true }
    }

    pub fn within_function(self, signature: &syn::Signature) -> Self {
        Self { is_const: signature.constness.is_some(), ..self }
    }

    pub fn within_expr(self, expr: &Expr) -> Self {
        Self { is_const: self.is_const || matches!(expr, Expr::Const(_)), ..self }
    }

    pub fn builds(self, monitor: &Monitor, literal: &ExprStruct) -> bool {
        monitor.is_own_path(&literal.path)
            && !(self.is_nested && literal.path.segments[0].ident == "Self")
    }
}

#[derive(Default)]
pub struct Literals {
    /// Those in constants, in nested items and in the rest of its module.
    pub outside_methods: Vec<ExprStruct>,
    /// Whether any at all may be evaluated at compile time.
    pub any_is_const: bool,
}

impl Monitor {
    pub fn literals(&self) -> Literals {
        let constants = Setting { is_const: true, is_nested: false };
        let mut search = Search {
            monitor: self,
            setting: constants,
            in_method: false,
            found: Literals::default(),
        };
        self.blocks
            .iter()
            .flat_map(|it| &it.item.items)
            .for_each(|item| search.visit_impl_item(item));
        self.builders.iter().for_each(|item| search.visit_item(item));
        search.in_method = true;
        self.methods.iter().for_each(|method| search.visit_impl_item_fn(&method.item));
        search.found
    }
}

struct Search<'m> {
    monitor: &'m Monitor,
    setting: Setting,
    in_method: bool,
    found: Literals,
}

impl Search<'_> {
    fn within(&mut self, setting: Setting, run: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.setting, setting);
        run(self);
        self.setting = outer;
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Expr::Struct(literal) = expr
            && self.setting.builds(self.monitor, literal)
        {
            self.found.any_is_const |= self.setting.is_const;
            let is_outside = self.setting.is_nested || !self.in_method;
            self.found.outside_methods.extend(is_outside.then(|| literal.clone()));
        }
        self.within(self.setting.within_expr(expr), |this| visit::visit_expr(this, expr));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match Macro::of(call) {
            Macro::Unlocked(Ok(unlocked)) => self.visit_expr(&unlocked.body),
            Macro::Known(Known::Vec, arguments) => {
                arguments.iter().for_each(|it| self.visit_expr(&it.value))
            }
            _ => {}
        }
    }

    fn visit_item(&mut self, item: &Item) {
        self.within(Setting::within(item), |this| visit::visit_item(this, item));
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.within(self.setting.within_function(&item.sig), |this| this.visit_block(&item.block));
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.within(self.setting.within_function(&item.sig), |this| this.visit_block(&item.block));
    }
}
