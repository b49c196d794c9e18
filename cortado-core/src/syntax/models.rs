//! What the methods of standard types do, by name.

use super::Field;
use super::text::is_among;
use super::types::{self, Shape};
use crate::ir::{BinaryOp, Overflow};

/// What a method does to its receiver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Reads it, and keeps no borrow.
    Inspect,
    /// Reads it, and may hand out shared borrows of its elements.
    Lend,
    Mutate,
}

/// What a method's result is known to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Yields {
    /// A number, an `Option`, or a standard container, iterator or entry.
    Standard,
    /// Possibly a value of the user's.
    Anything,
}

pub struct Model {
    pub kind: Kind,
    pub yields: Yields,
    /// Whether slices have it with the same meaning, so that it cannot change a length.
    pub on_slices: bool,
}

/// Each row: what the methods do, what they yield, those that slices have, and the others.
const METHODS: &[(Kind, Yields, &str, &str)] = &[
    (
        Kind::Inspect,
        Yields::Standard,
        "len is_empty contains starts_with ends_with to_vec binary_search",
        "capacity is_some is_none is_ok is_err contains_key is_subset is_superset is_disjoint \
         is_zero clone to_owned to_string elapsed as_secs as_secs_f32 as_secs_f64 as_millis as_micros as_nanos \
         duration_since saturating_duration_since checked_duration_since saturating_add \
         saturating_sub saturating_mul mul_f64 checked_add checked_sub checked_mul checked_div",
    ),
    (
        Kind::Lend,
        Yields::Standard,
        "get first last iter chunks windows split_at",
        "is_some_and is_none_or is_ok_and any all count front back peek first_key_value \
         last_key_value get_key_value find position keys values range as_ref as_deref as_slice \
         as_slices as_str as_bytes as_path chars bytes lines trim cloned copied map map_err \
         and_then or or_else filter filter_map flatten flat_map enumerate rev skip skip_while \
         take_while step_by cycle into_iter ok ok_or ok_or_else then then_some into_boxed_slice \
         collect",
    ),
    (
        Kind::Lend,
        Yields::Anything,
        "",
        "unwrap expect unwrap_or unwrap_or_else unwrap_or_default map_or map_or_else sum min max \
         min_by_key max_by_key fold for_each",
    ),
    (
        Kind::Mutate,
        Yields::Standard,
        "get_mut first_mut last_mut iter_mut chunks_mut split_at_mut",
        "pop pop_front pop_back pop_first pop_last front_mut back_mut peek_mut next take replace \
         drain entry values_mut as_mut as_deref_mut as_mut_slice make_contiguous split_off \
         and_modify",
    ),
    (
        Kind::Mutate,
        Yields::Anything,
        "swap fill fill_with reverse rotate_left rotate_right sort sort_by sort_by_key \
         sort_unstable sort_unstable_by sort_unstable_by_key copy_from_slice clone_from_slice \
         copy_within",
        "push push_back push_front push_str insert remove swap_remove clear truncate retain \
         retain_mut append extend extend_from_slice resize resize_with reserve shrink_to_fit \
         dedup get_or_insert get_or_insert_with or_insert or_insert_with or_default",
    ),
];

pub fn method(name: &str) -> Option<Model> {
    METHODS.iter().find_map(|&(kind, yields, of_slices, of_others)| {
        let on_slices = is_among(of_slices, name);
        (on_slices || is_among(of_others, name)).then_some(Model { kind, yields, on_slices })
    })
}

/// Whether the method's arguments are stored or compared, and never called or iterated.
pub fn takes_data(name: &str) -> bool {
    const NAMES: &str = "push push_back push_front push_str insert replace remove swap_remove \
        contains contains_key get get_mut entry or_insert get_or_insert unwrap_or ok_or or expect \
        then_some fill swap truncate resize reserve drain take skip split_off binary_search \
        append extend_from_slice copy_from_slice rotate_left rotate_right min max checked_add \
        checked_sub saturating_add saturating_sub duration_since saturating_duration_since";
    is_among(NAMES, name)
}

/// An integer method that is one of the IR's operators.
pub fn integer_operator(name: &str) -> Option<BinaryOp> {
    Some(match name {
        "wrapping_add" => BinaryOp::Add(Overflow::Wrapping),
        "wrapping_sub" => BinaryOp::Sub(Overflow::Wrapping),
        "wrapping_mul" => BinaryOp::Mul(Overflow::Wrapping),
        "saturating_add" => BinaryOp::Add(Overflow::Saturating),
        "saturating_sub" => BinaryOp::Sub(Overflow::Saturating),
        "saturating_mul" => BinaryOp::Mul(Overflow::Saturating),
        "min" => BinaryOp::Min,
        "max" => BinaryOp::Max,
        _ => return None,
    })
}

/// Whether integers or `bool` have a method of this name that takes them by value.
pub fn is_scalar_method(name: &str) -> bool {
    const NAMES: &str = "checked_add checked_sub checked_mul checked_div abs abs_diff pow clamp \
        div_ceil rem_euclid is_multiple_of is_power_of_two next_power_of_two count_ones \
        leading_zeros trailing_zeros signum is_positive is_negative then then_some \
        unsigned_abs overflowing_add overflowing_sub to_string cmp partial_cmp";
    integer_operator(name).is_some() || is_among(NAMES, name)
}

/// Whether a path names a standard function that has no effect but to build a value, such as `Vec::new`.
pub fn is_standard_constructor(ty: &str, function: &str) -> bool {
    const TYPES: &str =
        "Vec VecDeque BinaryHeap String HashMap HashSet BTreeMap BTreeSet Box Arc Duration Instant";
    const FUNCTIONS: &str =
        "new now with_capacity clone from_secs from_millis from_micros from_nanos";
    is_among(TYPES, ty) && is_among(FUNCTIONS, function)
}

/// How a method reads or changes a collection's length or an `Option`'s variant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Len,
    IsEmpty,
    IsSome,
    IsNone,
    Push,
    Pop,
    Clear,
    Take,
    Replace,
}

/// The model of `call` on `field`. Each is an inherent method of that very type.
pub fn change(field: &Field, call: &syn::ExprMethodCall) -> Option<Change> {
    let name = types::standard_name(&field.ty).map(|(name, _)| name).unwrap_or_default();
    let method = call.method.to_string();
    let has_length = matches!(field.shape, Shape::Sequence(..) | Shape::Collection);
    let is_option = field.shape == Shape::Option;
    Some(match (name.as_str(), method.as_str(), call.args.len()) {
        (_, "len", 0) if has_length => Change::Len,
        (_, "is_empty", 0) if has_length => Change::IsEmpty,
        (_, "is_some", 0) if is_option => Change::IsSome,
        (_, "is_none", 0) if is_option => Change::IsNone,
        (_, "take", 0) if is_option => Change::Take,
        (_, "replace", 1) if is_option => Change::Replace,
        _ if !has_length => return None,
        ("Vec" | "BinaryHeap", "push", 1)
        | ("VecDeque" | "LinkedList", "push_back" | "push_front", 1) => Change::Push,
        ("Vec" | "BinaryHeap", "pop", 0)
        | ("VecDeque" | "LinkedList", "pop_back" | "pop_front", 0) => Change::Pop,
        ("Vec" | "BinaryHeap" | "VecDeque" | "LinkedList", "clear", 0) => Change::Clear,
        _ => return None,
    })
}

/// Whether the method, on a slot of this shape, is done with the slot when it returns.
pub fn is_brief_on_slot(shape: Shape, name: &str) -> bool {
    name == "clone"
        || shape == Shape::Option
            && ["take", "replace", "is_some", "is_none", "unwrap", "expect"].contains(&name)
}

/// Whether `call` is `(start..end).find(..)` or `(start..end).position(..)`.
pub fn searches_range(call: &syn::ExprMethodCall) -> bool {
    (call.method == "find" || call.method == "position")
        && matches!(super::uses::unparenthesized(&call.receiver), syn::Expr::Range(_))
}
