//! Paths that are no locals: constants, whose values the macro cannot see.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{GenericParam, ImplItem, ImplItemConst};

use super::Lowering;
use super::value::Value;
use crate::ir::{self, ConstId, Expr, IntType, Type};
use crate::standard::types;
use crate::syntax::Block;
use crate::tokens::{self, text};

/// How to write a constant.
pub struct Constant {
    /// In the monitor's first block.
    pub written: TokenStream,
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
                .block_here()
                .item
                .generics
                .const_params()
                .find(|it| it.ident == name)
                .map(|it| &it.ty),
            _ => self.own_constant(path).map(|(it, _)| &it.ty),
        };
        match declared.map(types::scalar) {
            Some(Some(Type::Int(ty))) => Value::Scalar(self.constant(path, ty), Type::Int(ty)),
            None if segments.last().is_some_and(|name| is_constant(name)) => {
                Value::Named(path.clone())
            }
            _ => Value::Unknown,
        }
    }

    /// The block whose code is being lowered.
    pub fn block_here(&self) -> &'m Block {
        self.frames
            .last()
            .map_or(&self.monitor.blocks[0], |frame| self.monitor.block_of(frame.method))
    }

    pub fn constant(&mut self, path: &syn::Path, ty: IntType) -> Expr {
        let portable = self.portable(path);
        // Among several blocks, a name means the same only in the struct's own terms.
        let written = if self.monitor.blocks.len() > 1 {
            portable.clone()
        } else {
            Some(path.to_token_stream())
        };
        let Some(written) = written else { return self.graph.unknown(Type::Int(ty)) };
        let constant =
            ir::Constant { name: text::of(&written), ty, is_portable: portable.is_some() };
        let known = self.constants.iter().position(|(_, known)| *known == constant);
        Expr::Const(ConstId(known.unwrap_or_else(|| {
            self.constants.push((Constant { written, portable }, constant));
            self.constants.len() - 1
        })))
    }

    /// Whether `tokens` may mean something else for other generic arguments.
    pub fn depends_on_instance(&self, tokens: &impl ToTokens) -> bool {
        depends_on_instance(self.block_here(), tokens)
    }

    /// The constant that `Self::NAME` is, and its block.
    fn own_constant(&self, path: &syn::Path) -> Option<(&'m ImplItemConst, &'m Block)> {
        let [own, name] = path.segments.iter().collect::<Vec<_>>()[..] else { return None };
        let blocks = self.monitor.blocks.iter().filter(|it| !it.is_of_trait());
        let members = blocks.flat_map(|block| block.item.items.iter().map(move |it| (it, block)));
        let mut found = members.filter_map(|(item, block)| match item {
            ImplItem::Const(it) if own.ident == "Self" && it.ident == name.ident => {
                Some((it, block))
            }
            _ => None,
        });
        found.next().filter(|_| found.next().is_none() && !self.block_here().is_for_reference())
    }

    fn portable(&self, path: &syn::Path) -> Option<TokenStream> {
        let (item, constant) = (&self.monitor.item, self.own_constant(path));
        let block = constant.map_or(self.block_here(), |(_, block)| block);
        let header = |generics: &syn::Generics| {
            let (parameters, _, bounds) = generics.split_for_impl();
            text::of(quote!(#parameters #bounds)).trim_end_matches(',').to_owned()
        };
        let arguments = types::arguments(&block.own_type);
        let own_arguments = item.generics.split_for_impl().1;
        let is_for_all = !block.is_of_trait()
            && header(&item.generics) == header(&block.item.generics)
            && (arguments.is_empty()
                || text::of(quote!(<#(#arguments),*>)) == text::of(own_arguments));
        if is_for_all || !self.depends_on_instance(path) {
            return Some(path.to_token_stream());
        }
        if let Some((ImplItemConst { ty, expr, .. }, block)) = constant {
            return (!depends_on_instance(block, expr))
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

fn depends_on_instance(block: &Block, tokens: &impl ToTokens) -> bool {
    let generics = &block.item.generics;
    let is_parameter = |ident: &syn::Ident| {
        generics.type_params().any(|it| it.ident == *ident)
            || generics.const_params().any(|it| it.ident == *ident)
    };
    tokens::idents(tokens.to_token_stream()).iter().any(|it| it == "Self" || is_parameter(it))
}
