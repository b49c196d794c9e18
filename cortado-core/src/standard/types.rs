//! What a written type appears to be. Generated code has rustc confirm each such belief.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::visit::Visit;
use syn::{GenericArgument, PathArguments, Signature, Type};

use crate::ir;
use crate::tokens::{self, text::is_among};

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

/// Each type that is known by name: its module in std, and how many arguments it may have.
const NAMED: &[(&str, &str, &[usize], Shape)] = &[
    ("option", "Option", &[1], Shape::Option),
    ("collections", "VecDeque BinaryHeap LinkedList", &[1], Shape::Collection),
    ("collections", "HashMap", &[2, 3], Shape::Familiar),
    ("collections", "HashSet", &[1, 2], Shape::Familiar),
    ("collections", "BTreeMap", &[2], Shape::Familiar),
    ("collections", "BTreeSet", &[1], Shape::Familiar),
    ("result", "Result", &[2], Shape::Familiar),
    ("string", "String", &[0], Shape::Familiar),
    ("path", "PathBuf", &[0], Shape::Familiar),
    ("time", "Duration Instant SystemTime", &[0], Shape::Familiar),
    ("primitive", "str char f32 f64 u128 i128", &[0], Shape::Familiar),
    ("primitive", "bool u8 u16 u32 u64 usize i8 i16 i32 i64 isize", &[0], Shape::Familiar),
    ("vec", "Vec", &[1], Shape::Familiar),
    ("boxed", "Box", &[1], Shape::Opaque),
];

fn named(ty: &Type) -> Option<(&'static str, Shape)> {
    let (name, arguments) = standard_name(ty)?;
    NAMED
        .iter()
        .find(|(_, names, counts, _)| is_among(names, &*name) && counts.contains(&arguments.len()))
        .map(|&(module, _, _, shape)| (module, shape))
}

/// The absolute path of the standard type that `ty` appears to be, with `ty`'s own arguments.
pub fn standard_path(ty: &Type) -> Option<TokenStream> {
    let ((module, _), (name, arguments)) = named(ty).zip(standard_name(ty))?;
    let (module, name) = (format_ident!("{module}"), format_ident!("{name}"));
    Some(match arguments.is_empty() {
        true => quote!(::std::#module::#name),
        false => quote!(::std::#module::#name<#(#arguments),*>),
    })
}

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
        // An alias such as `io::Result`, whose error could be anything.
        Some((name, arguments)) if name == "Result" && arguments.len() == 1 => Shape::Familiar,
        _ => named(ty).map_or(Shape::Opaque, |(_, shape)| shape),
    }
}

/// The types that `ty` is made of, if it is a built-in or standard one.
pub fn parts(ty: &Type) -> Option<Vec<&Type>> {
    match unwrapped(ty) {
        Type::Array(array) => Some(vec![&array.elem]),
        Type::Slice(slice) => Some(vec![&slice.elem]),
        Type::Reference(reference) => Some(vec![&reference.elem]),
        Type::Tuple(tuple) => Some(tuple.elems.iter().collect()),
        ty => named(ty).and(standard_name(ty)).map(|(_, arguments)| arguments),
    }
}

/// Whether the type is built only from standard types, and nothing but a `&mut` to it can change it.
pub fn is_plain_data(ty: &Type) -> bool {
    !is_mutable_reference(ty) && parts(ty).is_some_and(|parts| parts.into_iter().all(is_plain_data))
}

/// Whether the type is built from standard ones and from those that are `accepted`.
pub fn is_built_from(ty: &Type, accepted: &impl Fn(&Type) -> bool) -> bool {
    parts(ty).map_or_else(
        || accepted(ty),
        |parts| parts.into_iter().all(|it| is_built_from(it, accepted)),
    )
}

/// Whether a `&mut` shows in the type, outside any type of the user's.
pub fn holds_mutable_reference(ty: &Type) -> bool {
    is_mutable_reference(ty) || parts(ty).into_iter().flatten().any(holds_mutable_reference)
}

/// Whether dropping a value of the type could run code of the user's.
pub fn may_have_destructor(ty: &Type) -> bool {
    match unwrapped(ty) {
        Type::Reference(_) | Type::Ptr(_) | Type::FnPtr(_) | Type::Never(_) => false,
        ty => parts(ty).is_none_or(|parts| parts.into_iter().any(may_have_destructor)),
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

pub fn is_mutable_reference(ty: &Type) -> bool {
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

/// The result, if it is `&mut Self`.
pub fn mutable_self_result(signature: &Signature) -> Option<&syn::TypeReference> {
    let syn::ReturnType::Type(_, result) = &signature.output else { return None };
    let Type::Reference(result) = unwrapped(result) else { return None };
    let is_own = standard_name(&result.elem).is_some_and(|(name, _)| name == "Self");
    (is_own
        && result.mutability.is_some()
        && result.lifetime.as_ref().is_none_or(|it| it.ident != "static"))
    .then_some(result)
}

/// Whether `impl Trait` occurs in the result.
pub fn returns_opaque(signature: &Signature) -> bool {
    tokens::mentions(&signature.output, "impl")
}

pub fn takes_mutable_self(signature: &Signature) -> bool {
    match signature.receiver().map(|receiver| &receiver.kind) {
        Some(syn::ReceiverKind::Reference(_, _, mutability)) => mutability.is_some(),
        Some(syn::ReceiverKind::Typed(_, ty)) => is_mutable_reference(ty),
        _ => false,
    }
}

/// Whether the receiver of a method that shares the monitor is an `Arc` or an `Rc`, by value.
pub fn takes_counted_self(signature: &syn::Signature) -> bool {
    matches!(signature.receiver().map(|it| &it.kind), Some(syn::ReceiverKind::Typed(_, ty))
        if standard_name(ty).is_some())
}
