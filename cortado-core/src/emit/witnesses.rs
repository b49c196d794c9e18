//! Code that compiles only if names mean what the analysis believed.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Type;

use super::Emitter;
use super::names::{constant_name, primitive, quiet};
use crate::ir::{self, FieldId};
use crate::standard::types::{self, Element, Shape};
use crate::syntax::Monitor;
use crate::tokens::{generated_at, text};

/// The standard type that `ty` appears to be, if values of it are modelled.
fn standard(ty: &Type) -> Option<TokenStream> {
    types::standard_path(ty)
        .filter(|_| !matches!(types::shape(ty), Shape::Familiar | Shape::Opaque))
}

/// The other types that the analysis takes for std's by their names. Crates have their own `HashMap`
/// or `Duration`, so these are no error if they turn out not to be.
pub fn unconfirmed(monitor: &Monitor) -> BTreeMap<String, &Type> {
    let mut found = BTreeMap::new();
    for field in &monitor.fields {
        let is_believed = field.plain_data || field.shape == Shape::Familiar;
        let mut pending = Vec::from_iter(is_believed.then_some(&field.ty));
        while let Some(ty) = pending.pop() {
            let has_witness = std::ptr::eq(ty, &field.ty) && standard(ty).is_some();
            if types::standard_path(ty).is_some() && !has_witness {
                found.insert(text::of(ty), ty);
            }
            let looks_inside = field.plain_data || matches!(ty, Type::Reference(_));
            pending.extend(types::parts(ty).into_iter().flatten().filter(|_| looks_inside));
        }
    }
    found
}

impl Emitter<'_> {
    /// The type that an atomic or a ring stores: the standard one, whatever `written` means. A
    /// name that is shadowed then gives one error, where the field is converted.
    pub fn stored_type(&self, field: FieldId, written: &Type) -> TokenStream {
        standard(written).filter(|_| self.is_converted(field)).unwrap_or_else(|| quote!(#written))
    }

    fn is_converted(&self, field: FieldId) -> bool {
        self.is_atomic(field) || self.is_ring(field)
    }

    /// `value`, converted from the field's written type to the stored one or back.
    pub fn convert(
        &self,
        field: FieldId,
        value: &TokenStream,
        to_stored: bool,
    ) -> Option<TokenStream> {
        let written = &self.monitor.field(field).ty;
        let (stored, direction) = (
            self.stored_type(field, written),
            if to_stored { quote!(to_standard) } else { quote!(from_standard) },
        );
        let differs = stored.to_string() != quote!(#written).to_string();
        differs.then(|| quote_spanned!(generated_at(written)=> __rt::#direction::<#written, #stored>(#value)))
    }

    /// A constant that says whether the [`unconfirmed`] types are all std's.
    pub fn confirmation(&self) -> Option<TokenStream> {
        let types = unconfirmed(self.monitor).into_values();
        let tests: Vec<TokenStream> = types
            .map(|ty| (ty, types::standard_path(ty)))
            .map(|(ty, standard)| quote!(__rt::Same::<#ty, #standard>::HOLDS))
            .collect();
        (!tests.is_empty()).then(|| {
            quote! {
                const __NAMES_ARE_STANDARD: ::core::primitive::bool = {
                    use __rt::Differs as _;
                    #(#tests)&&*
                };
            }
        })
    }

    pub fn witnesses(&self) -> TokenStream {
        let beliefs = &self.lowered.beliefs;
        let mut believed: Vec<&Type> = Vec::new();
        let mut checks = Vec::new();
        for field in self.monitor.fields.iter().filter(|field| field.shape != Shape::Opaque) {
            believed.push(&field.ty_in_block);
            if let Shape::Sequence(_, Element::Scalar(_) | Element::Option) = field.shape {
                believed.extend(types::slot_type(&field.ty_in_block).map(|(_, slot)| slot));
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
            |(index, (crate::lower::Constant { path, .. }, constant))| {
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
        let quiet = quiet();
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
