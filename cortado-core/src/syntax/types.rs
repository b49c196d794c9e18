//! What a written type appears to be. Generated code has rustc confirm each such belief.

use syn::visit::Visit;
use syn::{GenericArgument, PathArguments, Signature, Type};

use crate::ir;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Scalar(ir::Type),
    Sequence(Container, Element),
    /// A standard collection in `std::collections` whose length is modelled.
    Collection,
    Option,
    /// A type whose methods are taken to mean what they do in std, though no value is modelled.
    Familiar,
    Opaque,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Vec,
    BoxedSlice,
    Array,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Scalar(ir::Type),
    Option,
    Other,
}

const COLLECTIONS: &[&str] = &["VecDeque", "BinaryHeap", "LinkedList"];
const FAMILIAR_CONTAINERS: &[&str] = &["HashMap", "HashSet", "BTreeMap", "BTreeSet", "Result"];
const PLAIN_LEAVES: &[&str] = &[
    "String",
    "str",
    "char",
    "f32",
    "f64",
    "u128",
    "i128",
    "Duration",
    "Instant",
    "SystemTime",
    "PathBuf",
];

pub fn unwrapped(mut ty: &Type) -> &Type {
    loop {
        ty = match ty {
            Type::Group(group) => &group.elem,
            Type::Paren(paren) => &paren.elem,
            _ => return ty,
        };
    }
}

/// The name and type arguments of a type written bare or under `std`, `core` or `alloc`.
pub fn standard_name(ty: &Type) -> Option<(String, Vec<&Type>)> {
    let Type::Path(syn::TypePath { qself: None, path, .. }) = unwrapped(ty) else {
        return None;
    };
    let root = &path.segments.first()?.ident;
    if path.segments.len() > 1 && root != "std" && root != "core" && root != "alloc" {
        return None;
    }
    let last = path.segments.last()?;
    let mut arguments = Vec::new();
    if let PathArguments::AngleBracketed(list) = &last.arguments {
        for argument in &list.args {
            let GenericArgument::Type(ty) = argument else { return None };
            arguments.push(ty);
        }
    }
    Some((last.ident.to_string(), arguments))
}

/// The generic arguments at the end of a type's path.
pub fn arguments(ty: &Type) -> Vec<&GenericArgument> {
    let Type::Path(ty) = unwrapped(ty) else { return Vec::new() };
    match ty.path.segments.last().map(|last| &last.arguments) {
        Some(PathArguments::AngleBracketed(list)) => list.args.iter().collect(),
        _ => Vec::new(),
    }
}

pub fn scalar(ty: &Type) -> Option<ir::Type> {
    standard_name(ty).and_then(|(name, _)| ir::Type::from_name(&name))
}

/// The type of the slots of an array, a `Vec` or a boxed slice.
pub fn slot_type(ty: &Type) -> Option<(Container, &Type)> {
    if let Type::Array(array) = unwrapped(ty) {
        return Some((Container::Array, &array.elem));
    }
    let (name, arguments) = standard_name(ty)?;
    match (name.as_str(), arguments.as_slice()) {
        ("Vec", [element]) => Some((Container::Vec, element)),
        ("Box", [boxed]) => match unwrapped(boxed) {
            Type::Slice(slice) => Some((Container::BoxedSlice, &slice.elem)),
            _ => None,
        },
        _ => None,
    }
}

pub fn shape(ty: &Type) -> Shape {
    if let Some(scalar) = scalar(ty) {
        return Shape::Scalar(scalar);
    }
    if let Some((container, element)) = slot_type(ty) {
        let element = match shape(element) {
            Shape::Scalar(scalar) => Element::Scalar(scalar),
            Shape::Option => Element::Option,
            _ => Element::Other,
        };
        return Shape::Sequence(container, element);
    }
    if let Type::Reference(reference) = unwrapped(ty) {
        let is_slice = matches!(unwrapped(&reference.elem), Type::Slice(_));
        let is_familiar = is_slice || shape(&reference.elem) != Shape::Opaque;
        return if is_familiar { Shape::Familiar } else { Shape::Opaque };
    }
    match standard_name(ty) {
        Some((name, arguments)) => match (name.as_str(), arguments.len()) {
            ("Option", 1) => Shape::Option,
            (name, 1) if COLLECTIONS.contains(&name) => Shape::Collection,
            (name, 1..) if FAMILIAR_CONTAINERS.contains(&name) => Shape::Familiar,
            (name, 0) if PLAIN_LEAVES.contains(&name) => Shape::Familiar,
            _ => Shape::Opaque,
        },
        None => Shape::Opaque,
    }
}

/// Whether the type is built only from standard types with no interior mutability.
pub fn is_plain_data(ty: &Type) -> bool {
    match unwrapped(ty) {
        Type::Array(array) => is_plain_data(&array.elem),
        Type::Slice(slice) => is_plain_data(&slice.elem),
        Type::Reference(reference) => is_plain_data(&reference.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_plain_data),
        ty => standard_name(ty).is_some_and(|(name, arguments)| {
            let is_box = name == "Box" && arguments.len() == 1;
            (is_box || shape(ty) != Shape::Opaque) && arguments.into_iter().all(is_plain_data)
        }),
    }
}

/// Whether the type is a standard sequence or string, or a reference to one.
pub fn has_length(ty: &Type) -> bool {
    match unwrapped(ty) {
        Type::Reference(reference) => has_length(&reference.elem),
        Type::Slice(_) => true,
        ty => {
            matches!(shape(ty), Shape::Sequence(..) | Shape::Collection)
                || standard_name(ty).is_some_and(|(name, _)| name == "str" || name == "String")
        }
    }
}

pub fn has_mutable_reference(ty: &Type) -> bool {
    matches!(unwrapped(ty), Type::Reference(reference) if reference.mutability.is_some())
}

/// The lifetime that the signature gives its receiver, if it names one.
pub fn receiver_lifetime(signature: &Signature) -> Option<&syn::Lifetime> {
    let named = match &signature.receiver()?.kind {
        syn::ReceiverKind::Reference(_, lifetime, _) => lifetime.as_ref(),
        syn::ReceiverKind::Typed(_, ty) => match unwrapped(ty) {
            Type::Reference(reference) => reference.lifetime.as_ref(),
            _ => None,
        },
        _ => None,
    };
    named.filter(|lifetime| lifetime.ident != "_")
}

/// Whether the result visibly borrows from the receiver. With `references_only`, only `&T` counts,
/// and not `&Self` or `Permit<'_>`.
pub fn borrows_from_receiver(signature: &Signature, references_only: bool) -> bool {
    struct Search<'a> {
        receiver: Option<&'a syn::Lifetime>,
        references_only: bool,
        found: bool,
    }
    impl Search<'_> {
        fn is_receivers(&self, lifetime: &syn::Lifetime) -> bool {
            lifetime.ident == "_" || self.receiver.is_some_and(|own| own.ident == lifetime.ident)
        }
    }
    impl Visit<'_> for Search<'_> {
        fn visit_type_reference(&mut self, reference: &syn::TypeReference) {
            let to_self = standard_name(&reference.elem).is_some_and(|(name, _)| name == "Self");
            self.found |=
                !to_self && reference.lifetime.as_ref().is_none_or(|it| self.is_receivers(it));
            self.visit_type(&reference.elem);
        }
        fn visit_lifetime(&mut self, lifetime: &syn::Lifetime) {
            self.found |= !self.references_only && self.is_receivers(lifetime);
        }
        fn visit_type_fn_ptr(&mut self, _: &syn::TypeFnPtr) {}
        fn visit_parenthesized_generic_arguments(
            &mut self,
            _: &syn::ParenthesizedGenericArguments,
        ) {
        }
    }
    let mut search =
        Search { receiver: receiver_lifetime(signature), references_only, found: false };
    search.visit_return_type(&signature.output);
    search.found
}

/// Whether `impl Trait` occurs in the result.
pub fn returns_opaque(signature: &Signature) -> bool {
    let tokens = quote::ToTokens::to_token_stream(&signature.output);
    super::tokens::idents(tokens).iter().any(|ident| ident == "impl")
}
