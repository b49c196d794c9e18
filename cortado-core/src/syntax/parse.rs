//! Reads the struct and its `impl` block.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, ImplItem, Item, ItemImpl, ItemStruct, Path, Token, Visibility};

use super::settings::Settings;
use super::{Caution, Errors, Field, Method, Monitor, Receiver, attributes, generics};
use crate::standard::types;
use crate::tokens::text;

/// A struct that may be a monitor.
pub struct Checked {
    settings: Settings,
    /// Without its derives.
    item: ItemStruct,
    derives: Vec<String>,
}

pub fn check_struct(arguments: TokenStream, item: &Item) -> syn::Result<Checked> {
    let message = "a monitor is a struct with named fields; put this in a field of one";
    let mut item = match item {
        Item::Struct(item) if matches!(item.fields, syn::Fields::Named(_)) => item.clone(),
        Item::Struct(ItemStruct { ident, .. })
        | Item::Enum(syn::ItemEnum { ident, .. })
        | Item::Union(syn::ItemUnion { ident, .. }) => {
            return Err(syn::Error::new(ident.span(), message));
        }
        other => return Err(syn::Error::new_spanned(other, message)),
    };
    let mut errors = Errors::default();
    let (settings, outcome) = Settings::parse(arguments);
    outcome.unwrap_or_else(|error| errors.push(error));
    let derives = take_derives(&mut item.attrs, &mut errors);
    attributes::check(&item.attrs, &mut errors);
    check_fields(&item, &mut errors);
    errors.finish().map(|()| Checked { settings, item, derives })
}

/// Fails if the struct is unusable. What is wrong with the block goes to `errors`.
pub fn parse(
    arguments: TokenStream,
    item: &Item,
    mut block: ItemImpl,
    errors: &mut Errors,
) -> syn::Result<Monitor> {
    let Checked { settings, mut item, derives } = check_struct(arguments, item)?;
    attributes::check(&block.attrs, errors);
    generics::name_elided_lifetimes(&mut block);
    generics::spell_out_self(&mut item);
    let fields = item.fields.iter().filter_map(|it| field(it, &item, &block)).collect();
    let mut methods = Vec::new();
    for member in std::mem::take(&mut block.items) {
        match member {
            ImplItem::Fn(function) => methods.push(method(function, errors)),
            ImplItem::Const(_) => block.items.push(member),
            other => errors.at(
                other,
                "a monitor's `impl` block holds only functions and constants; move this to another `impl` block",
            ),
        }
    }
    Ok(Monitor {
        settings,
        item,
        block,
        derives_default: derives.iter().any(|name| name == "Default"),
        derives_debug: derives.iter().any(|name| name == "Debug"),
        fields,
        methods,
        waits: 0,
        written: BTreeMap::new(),
        is_whole: false,
        caution: Caution::default(),
    })
}

fn take_derives(attributes: &mut Vec<Attribute>, errors: &mut Errors) -> Vec<String> {
    let mut names = Vec::new();
    for attribute in attributes.extract_if(.., |attribute| attribute.path().is_ident("derive")) {
        let paths = attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated);
        for path in paths.map_err(|error| errors.push(error)).unwrap_or_default() {
            let name = path.segments.last().map(|last| text::name(&last.ident)).unwrap_or_default();
            if name != "Default" && name != "Debug" {
                errors.at(&path, format!(
                    "a monitor cannot derive `{name}`, only `Default` and `Debug`; implement it by hand, through the monitor's operations"
                ));
            }
            names.push(name);
        }
    }
    names
}

fn check_fields(item: &ItemStruct, errors: &mut Errors) {
    let mut names = BTreeSet::new();
    for field in &item.fields {
        attributes::check(&field.attrs, errors);
        if !matches!(field.vis, Visibility::Inherited) {
            errors.at(&field.vis, "a monitor's fields are private; remove this, and add an operation that reads the field");
        }
        if let syn::Type::TraitObject(_) | syn::Type::ImplTrait(_) = types::unwrapped(&field.ty) {
            errors.at(&field.ty, "a monitor's field cannot be a bare trait; use `Box<dyn Trait>`");
        }
        if let Some((_, default)) = &field.default {
            errors.at(default, "a monitor's field cannot have a default; set it in a constructor");
        }
        if let Some(ident) = field.ident.as_ref().filter(|ident| !names.insert(text::name(ident))) {
            errors.at(ident, format!("field `{ident}` is already declared; rename one"));
        }
    }
}

fn field(field: &syn::Field, item: &ItemStruct, block: &ItemImpl) -> Option<Field> {
    // A type parameter may be called `Vec` or `String`.
    let is_parameter = |name: &str| item.generics.type_params().any(|it| it.ident == name);
    let shadowed = types::standard_name(&field.ty).is_some_and(|(name, _)| is_parameter(&name));
    Some(Field {
        ident: field.ident.clone()?,
        ty: field.ty.clone(),
        ty_in_block: generics::in_block(&field.ty, item, block),
        shape: if shadowed { types::Shape::Opaque } else { types::shape(&field.ty) },
        plain_data: !shadowed && types::is_plain_data(&field.ty),
        has_slots: false,
        is_buffer: false,
        by_value: false,
        frozen: false,
    })
}

fn method(item: syn::ImplItemFn, errors: &mut Errors) -> Method {
    let signature = &item.sig;
    let receiver = match signature.receiver().map(|receiver| &receiver.kind) {
        None => Receiver::None,
        Some(syn::ReceiverKind::Value) => Receiver::Owned,
        Some(syn::ReceiverKind::Typed(_, ty)) => match types::standard_name(ty) {
            Some((name, _)) if name == "Self" => Receiver::Owned,
            Some((name, _)) if name != "Arc" && name != "Rc" => {
                errors.at(ty, "an operation takes `&self`, `&mut self`, `self: &Arc<Self>`, `self: Arc<Self>` or `self`; use one of those");
                Receiver::Shared
            }
            _ => Receiver::Shared,
        },
        Some(_) => Receiver::Shared,
    };
    if let Some(keyword) = &signature.asyncness {
        errors.at(keyword, "a monitor cannot have an `async fn`, since it blocks its thread; remove `async`, and call it from a blocking task");
    }
    if let Some(keyword) = signature.constness.filter(|_| receiver != Receiver::None) {
        errors.at(keyword, "only a monitor's constructors can be `const fn`; remove `const`");
    }
    Method {
        as_written: item.block.clone(),
        item,
        receiver,
        is_operation: false,
        own: Default::default(),
        usage: Default::default(),
        mutable: Default::default(),
        is_recursive: false,
        is_small: false,
        dismantles: None,
        rebuilds: false,
    }
}
