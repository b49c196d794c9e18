//! What the methods of standard types do, by name.

use syn::Type;

use super::types::{self, Container, Shape};
use crate::ir::{self, BinaryOp, Overflow};
use crate::tokens::text::is_among;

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
        "get first last iter chunks chunks_exact windows split_at split_first split_last \
         binary_search_by binary_search_by_key partition_point",
        "is_some_and is_none_or is_ok_and any all count front back peek first_key_value \
         last_key_value get_key_value find position keys values range as_ref as_deref as_slice \
         as_slices as_str as_bytes as_path chars bytes lines trim cloned copied map map_err \
         and_then or or_else filter filter_map flatten flat_map enumerate rev skip skip_while \
         take_while step_by cycle into_iter ok ok_or ok_or_else then then_some into_boxed_slice \
         collect union intersection difference split_whitespace split_once strip_prefix \
         strip_suffix trim_start trim_end to_lowercase to_uppercase char_indices",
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

/// Whether a method that changes its receiver is done with it when it returns.
pub fn keeps_no_borrow(owner: &str, name: &str) -> bool {
    const KEEPING: &str =
        "as_mut_slice drain entry make_contiguous get_or_insert get_or_insert_with";
    !(name.ends_with("_mut") || is_among(KEEPING, name) || owner == "Option" && name == "insert")
}

/// The method that finds through `&` what this one finds through `&mut`.
pub fn shared_twin(name: &str) -> Option<&str> {
    const FINDING: &str = "get first last front back peek iter values as_deref";
    match name {
        "as_mut" => Some("as_ref"),
        "as_mut_slice" => Some("as_slice"),
        _ => name.strip_suffix("_mut").filter(|it| is_among(FINDING, *it)),
    }
}

/// Each row: types, and the methods of [`METHODS`] that they really have. On any other type, such a
/// name can only be a trait's.
const OWNERS: &[(&str, &str)] = &[
    ("slice array", "into_iter as_ref as_mut as_slice as_mut_slice"),
    ("array", "map"),
    (
        "Vec",
        "into_iter as_ref as_mut as_slice as_mut_slice capacity pop drain split_off push insert \
         remove swap_remove clear truncate retain retain_mut append extend extend_from_slice resize \
         resize_with reserve shrink_to_fit dedup into_boxed_slice",
    ),
    (
        "VecDeque",
        "binary_search capacity get range as_slices get_mut drain make_contiguous swap rotate_left \
         rotate_right insert remove truncate retain retain_mut resize resize_with reserve \
         shrink_to_fit",
    ),
    (
        "VecDeque LinkedList",
        "contains front back iter_mut front_mut back_mut pop_front pop_back push_back push_front \
         split_off append",
    ),
    (
        "BinaryHeap",
        "capacity peek peek_mut pop push drain retain append reserve shrink_to_fit as_slice",
    ),
    (
        "VecDeque LinkedList BinaryHeap HashMap HashSet BTreeMap BTreeSet",
        "len is_empty iter into_iter clear extend",
    ),
    ("HashMap HashSet BTreeMap BTreeSet", "get insert remove retain"),
    (
        "HashMap BTreeMap",
        "contains_key get_key_value keys values get_mut iter_mut values_mut entry",
    ),
    (
        "HashSet BTreeSet",
        "contains is_subset is_superset is_disjoint take replace union intersection difference",
    ),
    ("VecDeque", "binary_search_by binary_search_by_key partition_point"),
    (
        "String str",
        "split_whitespace split_once strip_prefix strip_suffix trim_start trim_end to_lowercase \
         to_uppercase char_indices",
    ),
    ("HashMap HashSet", "capacity drain reserve shrink_to_fit"),
    ("BTreeMap BTreeSet", "range pop_first pop_last split_off append"),
    ("BTreeMap", "first_key_value last_key_value"),
    ("BTreeSet", "first last"),
    (
        "Option Result",
        "iter into_iter as_ref as_deref cloned copied map and_then or or_else flatten unwrap expect \
         unwrap_or unwrap_or_else unwrap_or_default map_or map_or_else min max iter_mut as_mut \
         as_deref_mut",
    ),
    (
        "Option",
        "is_some is_none is_some_and is_none_or filter ok_or ok_or_else as_slice as_mut_slice take \
         replace insert get_or_insert get_or_insert_with",
    ),
    ("Result", "is_ok is_err is_ok_and ok map_err"),
    (
        "String str",
        "len is_empty contains starts_with ends_with get split_at find as_ref as_bytes chars bytes \
         lines trim to_string min max",
    ),
    (
        "String",
        "capacity as_str pop drain split_off push push_str insert remove clear truncate retain \
         extend reserve shrink_to_fit",
    ),
    ("PathBuf", "capacity starts_with ends_with iter as_ref as_path pop push clear reserve"),
    ("Duration", "is_zero as_secs as_secs_f32 as_secs_f64 as_millis as_micros as_nanos mul_f64"),
    (
        "Duration u128 i128",
        "saturating_add saturating_sub saturating_mul checked_add checked_sub checked_mul checked_div",
    ),
    ("Instant SystemTime", "elapsed duration_since checked_add checked_sub"),
    ("Instant", "saturating_duration_since checked_duration_since"),
    ("Duration Instant SystemTime char f32 f64 u128 i128", "min max"),
    ("char f32 f64 u128 i128", "to_string"),
];

/// The name under which [`OWNERS`] knows a type.
pub fn owner(ty: &Type) -> String {
    match (types::unwrapped(ty), types::slot_type(ty)) {
        (Type::Reference(reference), _) => owner(&reference.elem),
        (Type::Slice(_), _) | (_, Some((Container::BoxedSlice, _))) => "slice".to_owned(),
        (Type::Array(_), _) => "array".to_owned(),
        _ => types::standard_name(ty).map(|(name, _)| name).unwrap_or_default(),
    }
}

/// The model of a method of the standard type `owner`.
pub fn method_of(owner: &str, name: &str) -> Option<Model> {
    method(name).filter(|model| {
        is_among("clone to_owned", name)
            || model.on_slices && is_among("slice array Vec", owner)
            || OWNERS.iter().any(|(owners, names)| is_among(owners, owner) && is_among(names, name))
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

/// Whether the type has a method of this name that takes it by value, or only looks at it.
pub fn is_scalar_method(ty: ir::Type, name: &str) -> bool {
    const INTEGER: &str = "checked_add checked_sub checked_mul checked_div abs_diff pow rem_euclid \
        count_ones leading_zeros trailing_zeros overflowing_add overflowing_sub";
    let ir::Type::Int(ty) = ty else {
        return is_among("then then_some min max clamp clone to_string cmp partial_cmp", name);
    };
    let own = match ty.signed {
        true => "abs signum is_positive is_negative unsigned_abs",
        false => "div_ceil is_multiple_of is_power_of_two next_power_of_two",
    };
    integer_operator(name).is_some()
        || [own, INTEGER, "clamp clone to_string cmp partial_cmp"]
            .iter()
            .any(|it| is_among(it, name))
}

/// What a standard function that has no effect but to build a value gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Built {
    /// A collection with nothing in it.
    Empty,
    Standard,
    /// A pointer to its argument, or to what that points to.
    Pointer,
}

pub fn constructor(ty: &str, function: &str) -> Option<Built> {
    const CONSTRUCTORS: &[(&str, &str, Built)] = &[
        ("Vec VecDeque BinaryHeap String HashMap HashSet", "new with_capacity", Built::Empty),
        ("BTreeMap BTreeSet LinkedList", "new", Built::Empty),
        ("Box Arc", "new clone", Built::Pointer),
        ("Duration", "new from_secs from_millis from_micros from_nanos", Built::Standard),
        ("Instant", "now", Built::Standard),
    ];
    let row = CONSTRUCTORS.iter().find(|row| is_among(row.0, ty) && is_among(row.1, function));
    row.map(|row| row.2)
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

/// The model of `call` on a field of this type. Each is an inherent method of that very type, which
/// an array and a boxed slice have none of.
pub fn change(ty: &Type, shape: Shape, call: &syn::ExprMethodCall) -> Option<Change> {
    let (name, method) = (owner(ty), call.method.to_string());
    let has_length = matches!(shape, Shape::Sequence(Container::Vec, _) | Shape::Collection);
    let is_option = shape == Shape::Option;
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
        && matches!(&*call.receiver, syn::Expr::Paren(it)
            if matches!(*it.expr, syn::Expr::Range(_)))
}
