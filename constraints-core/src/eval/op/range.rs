//! Operators on ranges.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::collection::{Container, Contains, MayBeEmpty, Overlap};
use super::widen::{Common, Widen, meet};
use crate::eval::kind::{self, Kind, Range, RangeOf, Subtype, bound_value};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, End, RangeProperty, Unary};

#[diagnostic::on_unimplemented(
    message = "expected a range, found `{Self}`",
    label = "this needs a `constraints::types::Range`",
    note = "to change the case of text, write `.to_lowercase()` or `.to_uppercase()`"
)]
pub trait IsRange: Kind {
    type Element: Subtype;

    fn range<'v, 'a>(value: &'v Self::Value<'a>) -> &'v RangeOf<'a, Self::Element>;
}

#[diagnostic::do_not_recommend]
impl<K: Subtype> IsRange for Range<K> {
    type Element = K;

    #[inline]
    fn range<'v, 'a>(value: &'v Self::Value<'a>) -> &'v RangeOf<'a, K> {
        value
    }
}

/// `None` if the range is empty.
#[inline]
fn bound<V>(range: &Range<V>, end: End) -> Option<&Bound<V>> {
    range.0.as_ref().map(|[lower, upper]| if end == End::Lower { lower } else { upper })
}

#[inline]
fn value_at<'t, M: Mode, K: IsRange>(
    range: &'t Term<'_, M, K>,
    end: End,
) -> Term<'t, M, K::Element> {
    range.strict(
        Effect::Pure,
        |it| {
            bound(K::range(it), end).and_then(bound_value).map(K::Element::view).ok_or(Absent::Null)
        },
        |range| Unary::OfRange(RangeProperty::Bound(end)).of(range),
    )
}

#[inline]
fn is_inclusive<M: Mode, K: IsRange>(range: &Term<'_, M, K>, end: End) -> Truth<M> {
    range.strict(
        Effect::Pure,
        |it| Ok(matches!(bound(K::range(it), end), Some(Included(_)))),
        |range| Unary::OfRange(RangeProperty::IsInclusive(end)).of(range),
    )
}

#[inline]
fn is_unbounded<M: Mode, K: IsRange>(range: &Term<'_, M, K>, end: End) -> Truth<M> {
    range.strict(
        Effect::Pure,
        |it| Ok(matches!(bound(K::range(it), end), Some(Unbounded))),
        |range| Unary::OfRange(RangeProperty::IsUnbounded(end)).of(range),
    )
}

#[inline]
pub fn lower<'t, M: Mode, K: IsRange>(range: &'t Term<'_, M, K>) -> Term<'t, M, K::Element> {
    value_at(range, End::Lower)
}

#[inline]
pub fn upper<'t, M: Mode, K: IsRange>(range: &'t Term<'_, M, K>) -> Term<'t, M, K::Element> {
    value_at(range, End::Upper)
}

#[inline]
pub fn lower_inc<M: Mode, K: IsRange>(range: &Term<'_, M, K>) -> Truth<M> {
    is_inclusive(range, End::Lower)
}

#[inline]
pub fn upper_inc<M: Mode, K: IsRange>(range: &Term<'_, M, K>) -> Truth<M> {
    is_inclusive(range, End::Upper)
}

#[inline]
pub fn lower_inf<M: Mode, K: IsRange>(range: &Term<'_, M, K>) -> Truth<M> {
    is_unbounded(range, End::Lower)
}

#[inline]
pub fn upper_inf<M: Mode, K: IsRange>(range: &Term<'_, M, K>) -> Truth<M> {
    is_unbounded(range, End::Upper)
}

#[diagnostic::do_not_recommend]
impl<K: Subtype> MayBeEmpty for Range<K> {
    #[inline]
    fn is_empty<M: Mode>(range: &Term<'_, M, Self>) -> Truth<M> {
        let build = |range| Unary::OfRange(RangeProperty::IsEmpty).of(range);
        range.strict(Effect::Pure, |range| Ok(range.0.is_none()), build)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Subtype> Overlap for Range<K> {
    #[inline]
    fn overlap(left: &RangeOf<'_, K>, right: &RangeOf<'_, K>) -> bool {
        Self::have_overlap(left, right)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Subtype> Container for Range<K> {
    type Item = K;
    type Same = Self;

    #[inline]
    fn same<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self> {
        term.view()
    }
}

#[diagnostic::do_not_recommend]
impl<K: Subtype> Contains<Self> for Range<K> {
    #[inline]
    fn contains<M: Mode>(whole: &Term<'_, M, Self>, part: &Term<'_, M, Self>) -> Truth<M> {
        whole.strict_with(
            part,
            Effect::Pure,
            |whole, part| Ok(Self::has_range(whole, part)),
            |whole, part| Binary::ContainsAll(Self::TYPE).of(whole, part),
        )
    }
}

/// An impl for all that widens to the element would conflict with the one above.
macro_rules! elements {
    ($element:ty: $($value:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Contains<$value> for Range<$element> {
            #[inline]
            fn contains<M: Mode>(range: &Term<'_, M, Self>, value: &Term<'_, M, $value>) -> Truth<M> {
                range.strict_with(
                    &<$value as Widen<$element>>::widen(value),
                    Effect::Pure,
                    |range, value| Ok(Self::has_element(range, value)),
                    |range, value| Binary::RangeContains(<$element>::TYPE).of(range, value),
                )
            }
        }
    )*};
}

elements!(i32: i16, i32);
elements!(i64: i16, i32, i64);
#[cfg(feature = "decimal")]
elements!(kind::Decimal: i16, i32, i64, kind::Decimal);
elements!(kind::Date: kind::Date);
elements!(kind::Timestamp: kind::Timestamp);
elements!(kind::TimestampTz: kind::TimestampTz);

/// `range(start..end)`.
#[inline]
pub fn range<M: Mode, L: Common<R, Out: Subtype>, R: Kind>(
    start: &Term<'_, M, L>,
    end: &Term<'_, M, R>,
    inclusive: bool,
) -> Term<'static, M, Range<L::Out>> {
    let (start, end) = meet(start, end);
    between_bounds(start, end, inclusive)
}

/// `start..end` as the argument of a range's method. `element` has the kind of that range's values.
#[inline]
pub fn range_of<M: Mode, K: Subtype, L: Widen<K>, R: Widen<K>>(
    _element: &Term<'_, M, K>,
    start: &Term<'_, M, L>,
    end: &Term<'_, M, R>,
    inclusive: bool,
) -> Term<'static, M, Range<K>> {
    between_bounds(L::widen(start), R::widen(end), inclusive)
}

#[inline]
fn between_bounds<'t, M: Mode, K: Subtype>(
    start: Term<'t, M, K>,
    end: Term<'t, M, K>,
    inclusive: bool,
) -> Term<'static, M, Range<K>> {
    fn bound<V>(value: Outcome<V>, inclusive: bool) -> Outcome<Bound<V>> {
        match value {
            Err(Absent::Null) => Ok(Unbounded),
            value => value.map(if inclusive { Included } else { Excluded }),
        }
    }
    let operator = if inclusive { Binary::RangeInclusive } else { Binary::Range };
    let tree = M::combine([&start.tree, &end.tree], |[start, end]| {
        operator(Range::<K>::TYPE).of(start, end)
    });
    let value = match (bound(start.value, true), bound(end.value, inclusive)) {
        (Ok(lower), Ok(upper)) => Range::<K>::canonical(&Range::new(lower, upper)),
        (lower, upper) => Err(Effect::Raises.of(lower.err(), upper.err())),
    };
    Term::new(value, start.constant && end.constant, tree)
}
