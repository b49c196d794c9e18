//! Reads the struct and its `impl` blocks.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, ImplItem, Item, ItemImpl, ItemStruct, Path, Token, Visibility};

use super::settings::Settings;
use super::{
    Block, Caution, Errors, Field, Method, Monitor, Receiver, attributes, blocking, generics,
};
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

/// The struct that a block is for, if it names that or a shared reference to it.
pub fn monitor_name(ty: &syn::Type) -> Option<&syn::Ident> {
    match types::unwrapped(ty) {
        syn::Type::Reference(it) if it.mutability.is_none() => monitor_name(&it.elem),
        syn::Type::Path(it) if it.qself.is_none() && it.path.segments.len() == 1 => {
            Some(&it.path.segments[0].ident)
        }
        _ => None,
    }
}

/// Fails if the struct is unusable. What is wrong with the other `items` goes to `errors`.
pub fn parse(
    arguments: TokenStream,
    item: &Item,
    items: Vec<Item>,
    errors: &mut Errors,
) -> syn::Result<Monitor> {
    let Checked { settings, mut item, derives } = check_struct(arguments, item)?;
    generics::spell_out_self(&mut item);
    let fields = item.fields.iter().filter_map(|it| field(it, &item)).collect();
    let (mut written, mut builders) = (Vec::new(), Vec::new());
    for it in items {
        match it {
            Item::Impl(block) => written.push(block),
            other => builders.push(other),
        }
    }
    if !matches!(&written[..], [only] if only.trait_.is_none()) {
        let (name, (generics, arguments, bounds)) = (&item.ident, item.generics.split_for_impl());
        written.insert(0, syn::parse_quote!(impl #generics #name #arguments #bounds {}));
    }
    let siblings = blocking::Twins::of(&written);
    let (mut blocks, mut methods) = (Vec::new(), Vec::new());
    for mut it in written {
        blocking::add_twins(&mut it, &siblings, errors);
        let members = std::mem::take(&mut it.items);
        let mut block = block(it, &item, errors);
        for member in members {
            match member {
                ImplItem::Fn(function) => {
                    methods.push(method(function, blocks.len(), &block, errors))
                }
                ImplItem::Const(_) => block.item.items.push(member),
                ImplItem::Type(_) if block.is_of_trait() => block.item.items.push(member),
                other => errors.at(
                    other,
                    "a monitor's `impl` block holds only functions and constants; move this to \
                     another `impl` block",
                ),
            }
        }
        blocks.push(block);
    }
    Ok(Monitor {
        settings,
        item,
        blocks,
        builders,
        is_replaced: false,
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

fn block(mut item: ItemImpl, monitor: &ItemStruct, errors: &mut Errors) -> Block {
    attributes::check(&item.attrs, errors);
    generics::name_elided_lifetimes(&mut item);
    let mut own_type = types::unwrapped(&item.self_ty);
    while let syn::Type::Reference(reference) = own_type {
        own_type = types::unwrapped(&reference.elem);
    }
    let field_types =
        monitor.fields.iter().map(|it| generics::in_block(&it.ty, monitor, own_type)).collect();
    Block { own_type: own_type.clone(), field_types, item }
}

fn take_derives(attributes: &mut Vec<Attribute>, errors: &mut Errors) -> Vec<String> {
    let mut names = Vec::new();
    for attribute in attributes.extract_if(.., |attribute| attribute.path().is_ident("derive")) {
        let paths = attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated);
        for path in paths.map_err(|error| errors.push(error)).unwrap_or_default() {
            let name = path.segments.last().map(|last| text::name(&last.ident)).unwrap_or_default();
            if name != "Default" && name != "Debug" {
                errors.at(
                    &path,
                    format!(
                        "a monitor cannot derive `{name}`, only `Default` and `Debug`; implement \
                         it by hand, through the monitor's operations"
                    ),
                );
            }
            names.push(name);
        }
    }
    names
}

fn check_fields(item: &ItemStruct, errors: &mut Errors) {
    let mut names = BTreeSet::new();
    for field in &item.fields {
        attributes::check(field.attrs.iter().filter(|it| !attributes::is_shared(it)), errors);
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

fn field(field: &syn::Field, item: &ItemStruct) -> Option<Field> {
    let (is_shared, is_public) = (
        field.attrs.iter().any(attributes::is_shared),
        !matches!(field.vis, Visibility::Inherited),
    );
    // A type parameter may be called `Vec` or `String`.
    let is_parameter = |name: &str| item.generics.type_params().any(|it| it.ident == name);
    let shadowed = types::standard_name(&field.ty).is_some_and(|(name, _)| is_parameter(&name));
    Some(Field {
        ident: field.ident.clone()?,
        ty: field.ty.clone(),
        is_public,
        is_shared,
        is_exposed: is_public,
        shape: if shadowed { types::Shape::Opaque } else { types::shape(&field.ty) },
        plain_data: is_shared || !shadowed && types::is_plain_data(&field.ty),
        has_slots: false,
        is_buffer: false,
        by_value: false,
        flow: None,
        frozen: false,
    })
}

fn method(item: syn::ImplItemFn, index: usize, block: &Block, errors: &mut Errors) -> Method {
    let is_drop = block
        .item
        .trait_
        .as_ref()
        .and_then(|(path, _)| path.segments.last())
        .is_some_and(|it| it.ident == "Drop");
    let signature = &item.sig;
    let receiver = match signature.receiver().map(|receiver| &receiver.kind) {
        None => Receiver::None,
        Some(_) if is_drop => Receiver::Dropped,
        Some(_) if block.is_for_reference() => Receiver::Shared,
        Some(syn::ReceiverKind::Value) => Receiver::Owned,
        Some(syn::ReceiverKind::Typed(_, ty)) => match types::standard_name(ty) {
            Some((name, _)) if name == "Self" => Receiver::Owned,
            Some((name, _)) if name != "Arc" && name != "Rc" => {
                errors.at(
                    ty,
                    "an operation takes `&self`, `&mut self`, `self: &Arc<Self>`, `self: \
                     Arc<Self>` or `self`; use one of those",
                );
                Receiver::Shared
            }
            _ => Receiver::Shared,
        },
        Some(_) => Receiver::Shared,
    };
    if let Some(keyword) = signature.constness.filter(|_| receiver != Receiver::None) {
        errors.at(keyword, "only a monitor's constructors can be `const fn`; remove `const`");
    }
    Method {
        as_written: item.block.clone(),
        item,
        receiver,
        block: index,
        is_operation: false,
        is_incidental: false,
        own: Default::default(),
        usage: Default::default(),
        mutable: Default::default(),
        is_recursive: false,
        is_small: false,
        dismantles: None,
        rebuilds: false,
    }
}
