//! The methods that a rule can call, a row for each.

use proc_macro2::TokenStream;

use super::{Cost, Gives};
use crate::pattern;

/// How an operand is passed to the operator.
#[derive(Clone, Copy)]
pub enum Takes {
    Any,
    Peer,
    Text,
    Json,
    Days,
    Network,
    Place,
    /// A whole number as a literal, not 0.
    Ordinal,
    Item,
    /// A `char`, or an array of them.
    Characters,
    /// Text in quotes, not empty.
    Needle,
    /// A pattern in quotes, which this function compiles.
    Pattern(fn(&str) -> Result<TokenStream, String>),
}

const REGEX: Takes = Takes::Pattern(pattern::compile);
const POSIX: Takes = Takes::Pattern(|source| pattern::compile_posix(source, false));
const POSIX_ANY_CASE: Takes = Takes::Pattern(|source| pattern::compile_posix(source, true));
const LIKE: Takes = Takes::Pattern(|source| pattern::check_like(source, false));
const LIKE_ANY_CASE: Takes = Takes::Pattern(|source| pattern::check_like(source, true));

/// The method's name, which is also its function's in `op`; the receiver and the arguments; the result; the cost.
type Method = (&'static str, &'static [Takes], Gives, Cost);

#[rustfmt::skip]
pub const METHODS: &[Method] = {
    use {Cost::*, Takes::*};
    &[
        ("is_some",            &[Any],                Gives::Condition, Cheap),
        ("is_none",            &[Any],                Gives::Condition, Cheap),
        ("unwrap_or",          &[Peer, Peer],         Gives::Peer,      Cheap),
        ("is_distinct_from",   &[Peer, Peer],         Gives::Condition, Cheap),
        ("abs",                &[Peer],               Gives::Peer,      Raises),
        ("num_days",           &[Days],               Gives::Other,     Cheap),
        ("len",                &[Any],                Gives::Other,     Cheap),
        ("is_empty",           &[Any],                Gives::Condition, Cheap),
        ("contains",           &[Any, Item],          Gives::Condition, Scans),
        ("trim",               &[Text],               Gives::Text,      Cheap),
        ("trim_start",         &[Text],               Gives::Text,      Cheap),
        ("trim_end",           &[Text],               Gives::Text,      Cheap),
        ("trim_matches",       &[Text, Characters],   Gives::Text,      Cheap),
        ("trim_start_matches", &[Text, Characters],   Gives::Text,      Cheap),
        ("trim_end_matches",   &[Text, Characters],   Gives::Text,      Cheap),
        ("starts_with",        &[Text, Text],         Gives::Condition, Cheap),
        ("ends_with",          &[Text, Text],         Gives::Condition, Cheap),
        ("replace",            &[Text, Needle, Text], Gives::Text,      Scans),
        ("to_lowercase",       &[Text],               Gives::Text,      Scans),
        ("to_uppercase",       &[Text],               Gives::Text,      Scans),
        ("to_ascii_lowercase", &[Text],               Gives::Text,      Scans),
        ("to_ascii_uppercase", &[Text],               Gives::Text,      Scans),
        ("is_match",           &[Text, REGEX],        Gives::Condition, Scans),
        ("is_posix_match",     &[Text, POSIX],        Gives::Condition, Scans),
        ("is_posix_match_ignoring_case", &[Text, POSIX_ANY_CASE], Gives::Condition, Scans),
        ("like",               &[Text, LIKE],         Gives::Condition, Scans),
        ("ilike",              &[Text, LIKE_ANY_CASE], Gives::Condition, Scans),
        ("left",               &[Text, Place],        Gives::Text,      Cheap),
        ("right",              &[Text, Place],        Gives::Text,      Cheap),
        ("substring",          &[Text, Place, Place], Gives::Text,      Raises),
        ("split_part",         &[Text, Text, Ordinal], Gives::Text,      Scans),
        ("position",           &[Text, Text],         Gives::Other,     Scans),
        ("array_length",       &[Any],                Gives::Other,     Cheap),
        ("contains_all",       &[Peer, Peer],         Gives::Condition, Scans),
        ("overlaps",           &[Peer, Peer],         Gives::Condition, Cheap),
        ("lower",              &[Any],                Gives::Other,     Cheap),
        ("upper",              &[Any],                Gives::Other,     Cheap),
        ("lower_inc",          &[Any],                Gives::Condition, Cheap),
        ("upper_inc",          &[Any],                Gives::Condition, Cheap),
        ("lower_inf",          &[Any],                Gives::Condition, Cheap),
        ("upper_inf",          &[Any],                Gives::Condition, Cheap),
        ("is_ipv4",            &[Network],            Gives::Condition, Cheap),
        ("is_ipv6",            &[Network],            Gives::Condition, Cheap),
        ("prefix_len",         &[Network],            Gives::Other,     Cheap),
        ("trunc",              &[Network],            Gives::Network,   Cheap),
        ("is_object",          &[Json],               Gives::Condition, Cheap),
        ("is_array",           &[Json],               Gives::Condition, Cheap),
        ("is_string",          &[Json],               Gives::Condition, Cheap),
        ("is_number",          &[Json],               Gives::Condition, Cheap),
        ("is_boolean",         &[Json],               Gives::Condition, Cheap),
        ("is_null",            &[Json],               Gives::Condition, Cheap),
        ("get",                &[Json, Text],         Gives::Json,      Scans),
        ("get_text",           &[Json, Text],         Gives::Text,      Scans),
        ("has_key",            &[Json, Text],         Gives::Condition, Scans),
        ("as_bool",            &[Json],               Gives::Condition, Cheap),
        ("as_f64",             &[Json],               Gives::Other,     Cheap),
    ]
};

/// Names from other languages, and what to write instead.
pub const FOREIGN: &[(&[&str], &str)] = &[
    (
        &["length", "size", "count", "char_count"],
        "write `.chars().count()` for characters, or `.len()` for bytes and items",
    ),
    (
        &["chars"],
        "it stands only in `.chars().count()`; to test each character, write `.is_match(r\"^[a-z]*$\")`",
    ),
    (
        &["unwrap", "expect", "into"],
        "a rule uses the value as it is, also inside an `Option`, so remove the call",
    ),
    (&["unwrap_or_default", "unwrap_or_else"], "write `.unwrap_or(value)`"),
    (
        &["map", "map_or", "and_then"],
        "a rule uses an `Option` as its value and passes on `None`; to refuse `None`, write `.is_some_and(|value| ..)`",
    ),
    (&["lowercase"], "write `.to_lowercase()`"),
    (&["uppercase"], "write `.to_uppercase()`"),
    (&["strip"], "write `.trim()`"),
    (&["matches", "regex"], "write `.is_match(r\"..\")`"),
    (&["is_not_null"], "write `.is_some()`"),
    (&["is_blank"], "write `.trim().is_empty()`"),
    (
        &["is_nan", "is_finite"],
        "NaN is above every float and equal to itself, so compare with `f64::NAN` or `f64::INFINITY`",
    ),
    (
        &["iter", "all", "any"],
        "a CHECK cannot look at each item; an array has `.contains(&item)`, `.len()` and `.is_empty()`",
    ),
    (&["min", "max", "clamp"], "write `least(a, b)` or `greatest(a, b)`"),
    (&["find"], "write `.position(part)`, which counts characters from 1"),
    (&["split", "split_once"], "write `.split_part(delimiter, 1)`"),
    (&["contains_key"], "write `.has_key(key)`"),
    (
        &["num_hours", "num_minutes", "num_seconds"],
        "compare with a length of time, as in `ends - starts <= hours(8)`",
    ),
];

pub fn exists(name: &str) -> bool {
    METHODS.iter().any(|method| method.0 == name)
}
