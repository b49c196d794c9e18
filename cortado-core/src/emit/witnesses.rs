//! Code that compiles only if names mean what the analysis believed.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Type;

use super::Emitter;
use super::scripts::primitive;
use crate::ir::{self, FieldId};
use crate::syntax::normalize::generated_at;
use crate::syntax::text;
use crate::syntax::types::{self, Container, Element, Shape};

/// The standard type that `ty` appears to be, as far as its outermost name goes.
fn standard(ty: &Type) -> Option<TokenStream> {
    let arguments = types::arguments(ty);
    Some(match types::shape(ty) {
        Shape::Scalar(scalar) => primitive(scalar),
        Shape::Sequence(Container::Vec, _) => quote!(::std::vec::Vec<#(#arguments),*>),
        Shape::Sequence(Container::BoxedSlice, _) => quote!(::std::boxed::Box<#(#arguments),*>),
        Shape::Option => quote!(::core::option::Option<#(#arguments),*>),
        Shape::Collection => {
            let name = format_ident!("{}", types::standard_name(ty)?.0);
            quote!(::std::collections::#name<#(#arguments),*>)
        }
        Shape::Sequence(Container::Array, _) | Shape::Familiar | Shape::Opaque => return None,
    })
}

pub fn constant_name(id: ir::ConstId) -> proc_macro2::Ident {
    format_ident!("__constant_{}", id.0)
}

impl Emitter<'_> {
    /// The type that an atomic or a buffer stores: the standard one, whatever `written` means. A
    /// name that is shadowed then gives one error, where the field is converted.
    pub fn stored_type(&self, field: FieldId, written: &Type) -> TokenStream {
        standard(written).filter(|_| self.is_converted(field)).unwrap_or_else(|| quote!(#written))
    }

    fn is_converted(&self, field: FieldId) -> bool {
        self.is_atomic(field) || self.monitor.field(field).is_buffer
    }

    /// `value`, converted from the field's written type to the stored one or back.
    pub fn convert(&self, field: FieldId, value: &TokenStream, to_stored: bool) -> TokenStream {
        let written = &self.monitor.field(field).ty;
        let (stored, direction) = (
            self.stored_type(field, written),
            if to_stored { quote!(to_standard) } else { quote!(from_standard) },
        );
        if stored.to_string() == quote!(#written).to_string() {
            return value.clone();
        }
        quote_spanned!(generated_at(written)=> __rt::#direction::<#written, #stored>(#value))
    }

    pub fn witnesses(&self) -> TokenStream {
        let beliefs = &self.lowered.beliefs;
        let mut believed: Vec<&Type> = Vec::new();
        let mut checks = Vec::new();
        for field in self
            .monitor
            .fields
            .iter()
            .filter(|field| field.plain_data || field.shape != Shape::Opaque)
        {
            let (ty, span) = (&field.ty_in_block, generated_at(&field.ty));
            believed.push(ty);
            let shared = standard(ty).unwrap_or_else(|| quote!(#ty));
            checks.extend(
                field.plain_data.then(|| quote_spanned!(span=> __rt::is_sync::<#shared>();)),
            );
            match (field.shape, types::slot_type(ty)) {
                // Copying a `&mut` out of a slot would reborrow it, and go on using the slot.
                (Shape::Sequence(_, Element::Other), Some((_, slot))) if field.is_buffer => {
                    checks.push(
                        quote_spanned!(span=> <#slot as __rt::NotMutableReference<_>>::check();),
                    );
                }
                (Shape::Sequence(_, Element::Scalar(_) | Element::Option), Some((_, slot))) => {
                    believed.push(slot)
                }
                _ => {}
            }
        }
        let mut distinct: BTreeMap<String, &Type> = believed
            .into_iter()
            .chain(beliefs.types.values())
            .rev()
            .map(|ty| (text::of(ty), ty))
            .collect();
        // Converting a field confirms its type.
        for field in self.program.field_ids().filter(|&field| self.is_converted(field)) {
            distinct.remove(&text::of(&self.monitor.field(field).ty_in_block));
        }
        checks.extend(distinct.into_values().filter_map(|ty| {
            standard(ty).map(
                |standard| quote_spanned!(generated_at(ty)=> __rt::same_type::<#ty, #standard>();),
            )
        }));
        checks.extend(beliefs.functions.values().filter_map(|path| {
            let [.., module, name] = path.segments.iter().collect::<Vec<_>>()[..] else { return None };
            Some(quote_spanned!(generated_at(path)=> __rt::same_item(#path::<()>, ::core::#module::#name::<()>);))
        }));
        // A script may be written where a constant's name means something else, so it calls these.
        let constants = self.lowered.constants.iter().zip(&self.program.constants).enumerate().map(
            |(index, (path, constant))| {
                let (name, ty) =
                    (constant_name(ir::ConstId(index)), primitive(ir::Type::Int(constant.ty)));
                quote!(#[inline] fn #name() -> #ty { #path })
            },
        );
        checks.extend(beliefs.option_variants.then(|| {
            quote! {
                // Exhaustive only for the real variants.
                match ::core::option::Option::<()>::None { Some(()) | None => {} }
            }
        }));
        let quiet = super::quiet();
        quote! {
            #(#quiet #constants)*

            #quiet
            fn __confirm_beliefs() {
                #(#checks)*
                // If `cortado::waituntil` is imported, this names the constant that came with the
                // macro, so the import counts as used. Otherwise it is a new local.
                let waituntil = ();
            }
        }
    }
}
