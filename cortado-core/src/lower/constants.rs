//! Paths that are no locals: constants, whose values the macro cannot see.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{GenericParam, ImplItem, ImplItemConst};

use super::Lowering;
use super::value::Value;
use crate::ir::{self, ConstId, Expr, IntType, Type};
use crate::standard::types;
use crate::tokens::{self, text};

/// How to write a constant.
pub struct Constant {
    /// In the `impl` block.
    pub path: syn::Path,
    /// In terms of the struct's own parameters and bounds, if it can be.
    pub portable: Option<TokenStream>,
}

impl<'m> Lowering<'m> {
    pub fn outer_path(&mut self, path: &syn::Path) -> Value {
        let segments: Vec<String> = path.segments.iter().map(|it| text::name(&it.ident)).collect();
        let is_constant = |name: &str| {
            name.chars().all(|c| !c.is_lowercase()) && name.starts_with(char::is_uppercase)
        };
        let root = &path.segments[0].ident;
        let declared = match segments.as_slice() {
            [name] if name == "None" => {
                return Value::Option {
                    some: Expr::Bool(false),
                    payload: Box::new(Value::Unknown),
                    by_name: true,
                };
            }
            [ty, name] if name == "MAX" && Type::from_name(ty).is_some() => {
                self.believe(&syn::parse_quote!(#root));
                return match Type::from_name(ty) {
                    Some(Type::Int(ty)) => Value::Scalar(Expr::Max(ty), Type::Int(ty)),
                    _ => Value::Unknown,
                };
            }
            [name] => self
                .monitor
                .block
                .generics
                .const_params()
                .find(|it| it.ident == name)
                .map(|it| &it.ty),
            _ => self.own_constant(path).map(|it| &it.ty),
        };
        match declared.map(types::scalar) {
            Some(Some(Type::Int(ty))) => Value::Scalar(self.constant(path, ty), Type::Int(ty)),
            None if segments.last().is_some_and(|name| is_constant(name)) => {
                Value::Named(path.clone())
            }
            _ => Value::Unknown,
        }
    }

    pub fn constant(&mut self, path: &syn::Path, ty: IntType) -> Expr {
        let portable = self.portable(path);
        let constant = ir::Constant { name: text::of(path), ty, is_portable: portable.is_some() };
        let known = self.constants.iter().position(|(_, known)| *known == constant);
        Expr::Const(ConstId(known.unwrap_or_else(|| {
            self.constants.push((Constant { path: path.clone(), portable }, constant));
            self.constants.len() - 1
        })))
    }

    /// Whether `tokens` may mean something else for other generic arguments.
    pub fn depends_on_instance(&self, tokens: &impl ToTokens) -> bool {
        let is_parameter = |ident: &syn::Ident| {
            let generics = &self.monitor.block.generics;
            generics.type_params().any(|it| it.ident == *ident)
                || generics.const_params().any(|it| it.ident == *ident)
        };
        tokens::idents(tokens.to_token_stream()).iter().any(|it| it == "Self" || is_parameter(it))
    }

    fn own_constant(&self, path: &syn::Path) -> Option<&'m ImplItemConst> {
        let [own, name] = path.segments.iter().collect::<Vec<_>>()[..] else { return None };
        self.monitor.block.items.iter().find_map(|item| match item {
            ImplItem::Const(it) if own.ident == "Self" && it.ident == name.ident => Some(it),
            _ => None,
        })
    }

    fn portable(&self, path: &syn::Path) -> Option<TokenStream> {
        let (item, block) = (&self.monitor.item, &self.monitor.block);
        let header = |generics: &syn::Generics| {
            let (parameters, _, bounds) = generics.split_for_impl();
            text::of(quote!(#parameters #bounds)).trim_end_matches(',').to_owned()
        };
        let arguments = types::arguments(&block.self_ty);
        let own_arguments = item.generics.split_for_impl().1;
        let is_for_all = header(&item.generics) == header(&block.generics)
            && (arguments.is_empty()
                || text::of(quote!(<#(#arguments),*>)) == text::of(own_arguments));
        if is_for_all || !self.depends_on_instance(path) {
            return Some(path.to_token_stream());
        }
        if let Some(ImplItemConst { ty, expr, .. }) = self.own_constant(path) {
            return (!self.depends_on_instance(expr))
                .then(|| quote!({ const VALUE: #ty = #expr; VALUE }));
        }
        item.generics.params.iter().zip(arguments).find_map(|(parameter, argument)| match parameter
        {
            GenericParam::Const(it) if text::of(argument) == text::of(path) => {
                Some(it.ident.to_token_stream())
            }
            _ => None,
        })
    }
}
