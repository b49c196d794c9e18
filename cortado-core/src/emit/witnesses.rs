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
use crate::tokens::{generated_at, mentions, text};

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
        let is_plain = types::is_plain_data(&field.ty) && field.plain_data;
        let is_believed = is_plain || field.shape == Shape::Familiar;
        let mut pending = Vec::from_iter(is_believed.then_some(&field.ty));
        while let Some(ty) = pending.pop() {
            let has_witness = std::ptr::eq(ty, &field.ty) && standard(ty).is_some();
            if types::standard_path(ty).is_some() && !has_witness {
                found.insert(text::of(ty), ty);
            }
            let looks_inside = is_plain || matches!(ty, Type::Reference(_));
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
        self.is_atomic(field) || self.two_ended(field).is_some()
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

    /// The types of `#[shared]` fields that depend on the block's parameters, or the others.
    pub fn shared_types(&self, generic: bool) -> impl Iterator<Item = &Type> {
        let is_generic = |ty: &Type| {
            self.block.item.generics.type_params().any(|it| mentions(ty, &it.ident.to_string()))
        };
        let fields = self.monitor.fields.iter().zip(&self.block.field_types);
        fields
            .filter(move |(field, ty)| field.is_shared && is_generic(ty) == generic)
            .map(|(_, ty)| ty)
    }

    pub fn witnesses(&self) -> TokenStream {
        let beliefs = &self.lowered.beliefs;
        let mut believed: Vec<&Type> = Vec::new();
        let mut checks = Vec::from_iter(
            self.shared_types(false)
                .map(|ty| quote_spanned!(generated_at(ty)=> __rt::shared_field::<#ty>();)),
        );
        let fields = self.monitor.fields.iter().zip(&self.block.field_types);
        for (field, ty) in fields.filter(|(field, _)| field.shape != Shape::Opaque) {
            believed.push(ty);
            if let Shape::Sequence(_, Element::Scalar(_) | Element::Option) = field.shape {
                believed.extend(types::slot_type(ty).map(|(_, slot)| slot));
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
            distinct.remove(&text::of(&self.block.field_types[field.0]));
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
            |(index, (crate::lower::Constant { written, .. }, constant))| {
                let (name, ty) =
                    (constant_name(ir::ConstId(index)), primitive(ir::Type::Int(constant.ty)));
                quote!(#[inline] fn #name() -> #ty { #written })
            },
        );
        checks.extend(beliefs.option_variants.then(|| {
            quote! {
                // Exhaustive only for the real variants.
                match ::core::option::Option::<()>::None { Some(()) | None => {} }
            }
        }));
        let (quiet, unlocked) = (
            quiet(),
            self.monitor
                .methods
                .iter()
                .any(|it| it.own.unlocks)
                .then(|| quote!(let unlocked = ();)),
        );
        quote! {
            #(#quiet #constants)*
            #quiet
            fn __confirm_beliefs() {
                #(#checks)*
                // If `cortado::waituntil` is imported, this names the constant that came with the
                // macro, so the import counts as used. Otherwise it is a new local.
                let waituntil = ();
                #unlocked
            }
        }
    }
}
