//! The user's `impl` blocks.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};

use super::Emitter;
use crate::syntax::{MethodId, attributes};
use crate::tokens::{self, generated_at, is_punct};
use crate::validate::{self, Warning};

impl Emitter<'_> {
    pub fn methods(&self) -> impl Iterator<Item = MethodId> {
        self.monitor.method_ids().filter(|&id| std::ptr::eq(self.monitor.block_of(id), self.block))
    }

    pub fn impl_block(&self) -> TokenStream {
        let members = self.block.item.items.iter().map(|item| self.associated_constant(item));
        let (methods, bodies) = (
            self.methods().map(|id| self.method(id)),
            self.methods().filter_map(|id| self.body_for_callers(id)),
        );
        let (ty, header) = (&self.block.item.self_ty, self.block_header(&self.block.own_type));
        if let Some((path, keyword)) = &self.block.item.trait_ {
            let (own, bodies) = (
                self.block_header(&quote!(#path #keyword #ty)),
                self.outside_trait(bodies.collect(), path),
            );
            let bodies = (!bodies.is_empty()).then(|| quote!(#header { #bodies }));
            return quote!(#own { #(#members)* #(#methods)* } #bodies);
        }
        let is_first = std::ptr::eq(self.block, &self.monitor.blocks[0]);
        let shared = is_first
            .then(|| [self.guard_tests(), self.witnesses(), self.warnings()])
            .into_iter()
            .flatten();
        let (verbatim, helpers) = (self.verbatim_block(), self.helpers_from_outside());
        quote! {
            #header {
                #(#members)*
                #(#methods)*
                #(#bodies)*
                #(#shared)*
            }
            #verbatim
            #helpers
        }
    }

    /// Says which trait's each `Self::Item` is.
    fn outside_trait(&self, code: TokenStream, path: &syn::Path) -> TokenStream {
        let is_associated = |name: &proc_macro2::TokenTree| {
            self.block.item.items.iter().any(|it| {
                matches!(it, syn::ImplItem::Type(it)
                    if tokens::is_ident(name, &it.ident.to_string()))
            })
        };
        tokens::replace_idents(code, |word, after| {
            let names_type = matches!(after, [a, b, name, ..]
                if is_punct(a, ':') && is_punct(b, ':') && is_associated(name));
            (word == "Self" && names_type).then(|| quote!(<#word as #path>))
        })
    }

    /// The block's attributes, parameters and bounds, for the type `ty`.
    pub fn block_header(&self, ty: &impl ToTokens) -> TokenStream {
        let syn::ItemImpl { attrs, generics, unsafety, trait_, .. } = &self.block.item;
        let unsafety = unsafety.filter(|_| trait_.is_some() && tokens::mentions(ty, "for"));
        let (attrs, (generics, _, where_clause)) =
            (attributes::for_operation(attrs), generics.split_for_impl());
        quote! {
            #(#attrs)*
            // What passing fields as references would set off.
            #[allow(
                clippy::borrow_deref_ref,
                clippy::borrowed_box,
                clippy::explicit_auto_deref,
                clippy::inline_always,
                clippy::only_used_in_recursion,
                clippy::ptr_arg,
                clippy::ref_option,
                clippy::too_many_arguments,
                clippy::trivially_copy_pass_by_ref,
                clippy::type_complexity,
                clippy::unnecessary_wraps,
                clippy::unused_self,
                clippy::used_underscore_binding,
                mismatched_lifetime_syntaxes,
            )]
            #unsafety impl #generics #ty #where_clause
        }
    }

    /// A method for each helper, under a bound that never holds. rustc looks on for a trait's method
    /// of that name, and if there is none reports the bound, which says what to do.
    fn helpers_from_outside(&self) -> Option<TokenStream> {
        let helpers = self.methods().map(|id| self.monitor.method(id)).filter(|it| it.is_helper());
        let names: Vec<_> = helpers
            .map(|it| {
                let mut name = it.item.sig.ident.clone();
                name.set_span(generated_at(&name));
                name
            })
            .collect();
        let mut generics = self.block.item.generics.clone();
        generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(for<'__any> Self: __rt::DeclaredPubSelf<'__any>));
        let (ty, (generics, _, where_clause), quiet) =
            (&self.block.own_type, generics.split_for_impl(), super::names::quiet());
        (!names.is_empty()).then(|| {
            quote! {
                #quiet
                #[allow(dead_code, non_snake_case)]
                impl #generics #ty #where_clause {
                    #(fn #names(&self) {})*
                }
            }
        })
    }

    /// A macro can warn only by using something deprecated. That stays a warning under `deny(warnings)`.
    fn warnings(&self) -> TokenStream {
        let uses =
            validate::warnings(self.monitor).into_iter().map(|Warning { span, lint, message }| {
                let (name, note) = (
                    syn::Ident::new(lint, span),
                    format!("{message}; `#[allow(cortado_{lint})]` silences this"),
                );
                let declared =
                    syn::Ident::new(lint, proc_macro2::Span::call_site().resolved_at(span));
                let used = quote_spanned!(span=> #name);
                quote!({ #[deprecated(note = #note)] fn #declared() {} #used(); })
            });
        let uses: TokenStream = uses.collect();
        if uses.is_empty() {
            uses
        } else {
            quote!(#[warn(deprecated, warnings)] #[allow(dead_code)] fn __warn() { #uses })
        }
    }
}
